package server

// debugged is the Node as DEBUG sees it.
type debugged struct{ *node }

func (d debugged) Reload(save bool) error { return d.keeper.Reload(save) }
func (d debugged) ReloadLog() error       { return d.keeper.ReloadLog() }
func (d debugged) InGroup() bool          { return d.mode != plain }
func (d debugged) RewriteConfig() error   { return d.rewriteConfig(true) }

func (d debugged) UnrestrictScripts(on bool) { d.scripts.Unrestricted = on }

func (d debugged) Disown() { host(d).Disown() }

package resp

// OpenMap is a map reply that counts its fields as they are written.
type OpenMap struct {
	w            *Writer
	mark, fields int
}

// StartMap begins a map. Write each field through Key, then call End.
func (w *Writer) StartMap() OpenMap { return OpenMap{w: w, mark: w.Len()} }

// Key writes the name of a field and returns where its value goes.
func (m *OpenMap) Key(name string) *Writer {
	m.fields++
	m.w.BulkString(name)
	return m.w
}

// End puts the header in front of the fields.
func (m *OpenMap) End() { m.w.MapAt(m.mark, m.fields) }

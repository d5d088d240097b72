package sentinel

import (
	"strconv"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/info"
)

func (a *agent) info(r *frontend.Request) error {
	r.Out.Verbatim("txt", info.Render([]info.Section{
		{Name: "Server", Write: func(report *info.Report) { a.port.ServerInfo(report, a.runID) }},
		{Name: "Clients", Write: a.port.ClientsInfo},
		{Name: "Stats", Write: a.port.StatsInfo},
		{Name: "CPU", Write: frontend.CPUInfo},
		{Name: "Sentinel", Write: a.sentinelInfo},
	}, r.Args[1:]))
	return nil
}

func (a *agent) sentinelInfo(r *info.Report) {
	status, jobs, running := a.machine.Status(), a.scripts.Jobs(), 0
	for _, job := range jobs {
		if job.PID != 0 {
			running++
		}
	}
	r.Count("sentinel_masters", len(status.Masters))
	r.Flag("sentinel_tilt", status.Tilted)
	if status.Tilted {
		r.Count("sentinel_tilt_since_seconds", int(status.TiltedFor.Seconds()))
	} else {
		r.Count("sentinel_tilt_since_seconds", -1)
	}
	r.Count("sentinel_running_scripts", running)
	r.Count("sentinel_scripts_queue_length", len(jobs))
	r.Count("sentinel_simulate_failure_flags", int(status.Crashes))
	for i, m := range status.Masters {
		health := "ok"
		if m.Agreed {
			health = "odown"
		} else if m.Master.Down {
			health = "sdown"
		}
		r.Textf("master"+strconv.Itoa(i), "name=%s,status=%s,address=%s:%d,slaves=%d,sentinels=%d",
			m.Name, health, m.Master.Addr.Host, m.Master.Addr.Port, len(m.Replicas), len(m.Peers)+1)
	}
}

package frontend

import (
	"cmp"
	"os"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/picket-ha/picket/internal/info"
	"github.com/picket-ha/picket/internal/version"
)

// The methods of this file write the fields of INFO that both ports have. Each
// port may add its own after them.

// ServerInfo starts the Server section.
func (s *Service) ServerInfo(r *info.Report, runID string) {
	set, now := s.Settings(), time.Now()
	commit, dirty := version.Commit()
	mode, _ := s.opts.Identity()
	executable, _ := os.Executable() // empty where the system cannot say
	var host unix.Utsname
	_ = unix.Uname(&host) // fails only on a bad pointer

	r.Text("redis_version", version.Redis)
	r.Text("picket_version", version.Picket)
	r.Text("redis_git_sha1", commit)
	r.Flag("redis_git_dirty", dirty)
	r.Text("redis_build_id", commit)
	r.Text("redis_mode", mode)
	r.Textf("os", "%s %s %s", unix.ByteSliceToString(host.Sysname[:]), unix.ByteSliceToString(host.Release[:]), unix.ByteSliceToString(host.Machine[:]))
	r.Count("arch_bits", strconv.IntSize)
	r.Text("multiplexing_api", "go")
	r.Text("go_version", runtime.Version())
	r.Count("process_id", os.Getpid())
	r.Text("process_supervised", string(set.Supervised))
	r.Text("run_id", runID)
	r.Count("tcp_port", cmp.Or(set.Port, set.TLS.Port))
	r.Int("server_time_usec", now.UnixMicro())
	r.Int("uptime_in_seconds", int64(now.Sub(s.started)/time.Second))
	r.Int("uptime_in_days", int64(now.Sub(s.started)/(24*time.Hour)))
	r.Text("executable", executable)
	r.Text("config_file", set.File)
}

// Census sums up the connected clients. Sizes are in bytes.
type Census struct {
	// Clients leaves out replicas and links between Picket processes.
	Clients                     int
	LargestInput, LargestOutput int
	ClientMemory, ReplicaMemory int64
}

// Census looks at every client.
func (s *Service) Census() Census {
	var census Census
	for _, c := range s.clients {
		in, out := c.buffers()
		census.LargestInput, census.LargestOutput = max(census.LargestInput, in), max(census.LargestOutput, out)
		switch c.Kind {
		case Normal, Master:
			census.Clients++
			census.ClientMemory += int64(in + out)
		case Replica:
			census.ReplicaMemory += int64(in + out)
		}
	}
	return census
}

// ClientsInfo starts the Clients section.
func (s *Service) ClientsInfo(r *info.Report) {
	census := s.Census()
	r.Count("connected_clients", census.Clients)
	r.Zeros("cluster_connections")
	r.Count("maxclients", s.Settings().MaxClients)
	r.Count("client_recent_max_input_buffer", census.LargestInput)
	r.Count("client_recent_max_output_buffer", census.LargestOutput)
}

// StatsInfo starts the Stats section.
func (s *Service) StatsInfo(r *info.Report) {
	stats := &s.Stats
	r.Int("total_connections_received", stats.Connections)
	r.Int("total_commands_processed", stats.Processed)
	r.Int("instantaneous_ops_per_sec", int64(stats.commandRate.perSecond))
	r.Int("total_net_input_bytes", stats.BytesIn)
	r.Int("total_net_output_bytes", stats.BytesOut)
	r.Textf("instantaneous_input_kbps", "%.2f", stats.inputRate.perSecond/1024)
	r.Textf("instantaneous_output_kbps", "%.2f", stats.outputRate.perSecond/1024)
	r.Int("rejected_connections", stats.RejectedConnections)
	r.Count("pubsub_channels", s.TopicCount(Channels))
	r.Count("pubsub_patterns", s.TopicCount(Patterns))
	r.Count("pubsubshard_channels", s.TopicCount(ShardChannels))
	r.Int("total_error_replies", stats.ErrorReplies)
	r.Int("total_reads_processed", stats.Reads)
	r.Int("total_writes_processed", stats.Writes)
}

// CPUInfo writes the CPU section.
func CPUInfo(r *info.Report) {
	add := func(who int, suffix string) {
		var usage unix.Rusage
		_ = unix.Getrusage(who, &usage) // fails only on a bad argument
		r.Textf("used_cpu_sys"+suffix, "%d.%06d", usage.Stime.Sec, usage.Stime.Usec)
		r.Textf("used_cpu_user"+suffix, "%d.%06d", usage.Utime.Sec, usage.Utime.Usec)
	}
	add(unix.RUSAGE_SELF, "")
	add(unix.RUSAGE_CHILDREN, "_children")
}

package test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestSystemdUnit(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "password", "secret\n")
	unit := strings.NewReplacer("/usr/local/bin/picket", testkit.Picket(t), "/etc/picket/picket.yaml", configFile(t, "picket.yaml")).
		Replace(testkit.ReadFile(t, configFile(t, "systemd/picket.service")))
	// A line that it does not understand is only a warning to it.
	output, code := testkit.Run(t, testkit.Need(t, "systemd-analyze"), "verify", testkit.WriteFile(t, dir, "picket.service", unit))
	if code != 0 || strings.Contains(output, "picket.service") {
		t.Errorf("exit code %d:\n%s", code, output)
	}
	command := strings.Fields(strings.ReplaceAll(findAll(`ExecStart=(.*)`, unit)[0], "${CREDENTIALS_DIRECTORY}", dir))
	command[1] = "check"
	wantOutput(t, command, 0, "dir /var/lib/picket")
}

// container is what a deployment file tells one member.
type container struct {
	// hosts are the names by which the others know it, the longest first.
	hosts     []string
	args, env []string
	// config is the content of /etc/picket/picket.yaml.
	config string
}

// formGroup runs containers as local processes. It changes nothing but what the
// container would provide: its name, its ports and its paths.
func formGroup(t *testing.T, readiness string, containers []container) {
	t.Helper()
	ports := make([]int, len(containers))
	var names []string
	for i, c := range containers {
		ports[i] = testkit.Port(t)
		for _, host := range c.hosts {
			names = append(names, host+":26379", "localhost:"+strconv.Itoa(ports[i]), host, "localhost")
		}
	}
	var members fleet
	for i, c := range containers {
		dir, port, m := t.TempDir(), testkit.Port(t), &served{http: testkit.Addr(testkit.Port(t))}
		local := strings.NewReplacer(append(names, ":9379", m.http, "/data", filepath.Join(dir, "data"), "/etc/picket", dir)...)
		testkit.WriteFile(t, dir, "picket.yaml", local.Replace(c.config))
		command := testkit.Command{
			Args: picket(t), Env: []string{"PICKET_BIND=127.0.0.1", fmt.Sprint("PICKET_PORT=", port), fmt.Sprint("PICKET_SENTINEL_PORT=", ports[i])},
		}
		for _, arg := range c.args {
			command.Args = append(command.Args, local.Replace(arg))
		}
		for _, variable := range c.env {
			command.Env = append(command.Env, local.Replace(variable))
		}
		m.Server = testkit.Serve(t, port, command)
		m.Addr, members = "localhost:"+strconv.Itoa(port), append(members, m)
		if i == 0 {
			m.await(t, "/healthz", http.StatusOK)
			m.await(t, readiness, http.StatusServiceUnavailable, "1 of the 3 nodes")
		}
	}
	master, _ := members.whole(t)
	testkit.Await(t, testkit.Addr(master.Port), "GET k", "-NOAUTH...")
	testkit.Eventually(t, func() error {
		reply, err := testkit.Ask(testkit.Addr(master.Port), "AUTH secret", "SET k v")
		return errors.Join(err, reply.Err(), master.expect(readiness, http.StatusOK))
	})
}

func TestComposeFileFormsAGroup(t *testing.T) {
	t.Parallel()
	var file struct {
		Services map[string]struct {
			Command, Volumes []string
			Environment      map[string]string
			Healthcheck      struct{ Test []string }
		}
	}
	must(t, yaml.Unmarshal([]byte(testkit.ReadFile(t, configFile(t, "docker/compose.yaml"))), &file))
	var containers []container
	for name, service := range file.Services {
		for _, volume := range service.Volumes {
			if source, _, _ := strings.Cut(volume, ":"); strings.HasPrefix(source, ".") {
				_, err := os.Stat(configFile(t, "docker/"+source))
				must(t, err)
			}
		}
		if service.Command == nil {
			continue
		}
		c := container{hosts: []string{name}, args: service.Command}
		for variable, value := range service.Environment {
			c.env = append(c.env, variable+"="+os.Expand(value, func(string) string { return "secret" }))
		}
		containers = append(containers, c)
	}
	check := file.Services["picket1"].Healthcheck.Test
	formGroup(t, strings.TrimPrefix(check[len(check)-1], "http://127.0.0.1:9379"), containers)
}

// manifest is the fields of any kind of Kubernetes object that the test needs.
type manifest struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Spec     struct {
		ClusterIP           string `yaml:"clusterIP"`
		PublishNotReady     bool   `yaml:"publishNotReadyAddresses"`
		PodManagementPolicy string `yaml:"podManagementPolicy"`
		ServiceName         string `yaml:"serviceName"`
		MaxUnavailable      int    `yaml:"maxUnavailable"`
		Replicas            int
		Template            struct {
			Spec struct {
				Containers []struct {
					Args  []string
					Env   []struct{ Name string }
					Ready struct {
						HTTP struct{ Path string } `yaml:"httpGet"`
					} `yaml:"readinessProbe"`
				}
			}
		}
	}
}

func TestKubernetesFileFormsAGroup(t *testing.T) {
	t.Parallel()
	objects := map[string]manifest{}
	for decoder := yaml.NewDecoder(strings.NewReader(testkit.ReadFile(t, configFile(t, "kubernetes/picket.yaml")))); ; {
		var m manifest
		err := decoder.Decode(&m)
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		objects[m.Kind] = m
	}
	service, set := objects["Service"], objects["StatefulSet"]
	if service.Spec.ClusterIP != "None" || !service.Spec.PublishNotReady || set.Spec.ServiceName != service.Metadata.Name || set.Spec.PodManagementPolicy != "Parallel" {
		t.Error("pods that are not ready would not all start and find each other")
	}
	if objects["PodDisruptionBudget"].Spec.MaxUnavailable != 1 {
		t.Error("the disruption budget does not keep a majority")
	}

	spec := set.Spec.Template.Spec.Containers[0]
	var containers []container
	for i := range set.Spec.Replicas {
		pod := fmt.Sprintf("%s-%d", set.Metadata.Name, i)
		host, values := pod+"."+service.Metadata.Name, map[string]string{"POD_NAME": pod, "POD_NAMESPACE": "default", "PICKET_PASSWORD": "secret"}
		c := container{hosts: []string{host + ".default.svc", host}, config: objects["ConfigMap"].Data["picket.yaml"]}
		var references []string
		for _, variable := range spec.Env {
			c.env = append(c.env, variable.Name+"="+values[variable.Name])
			references = append(references, "$("+variable.Name+")", values[variable.Name])
		}
		for _, arg := range spec.Args {
			c.args = append(c.args, strings.NewReplacer(references...).Replace(arg))
		}
		containers = append(containers, c)
	}
	formGroup(t, spec.Ready.HTTP.Path, containers)
}

package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/admin"
	"github.com/picket-ha/picket/internal/tlsconf"
)

// targetFlags are the flags of every command that talks to a running group.
type targetFlags struct {
	addr, name, user, password string
	tls                        bool
	caFile, certFile, keyFile  string
}

func (f *targetFlags) define(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.addr, "agent", "", "the sentinel `address` of any member (PICKET_AGENT, default 127.0.0.1:26379)")
	flags.StringVar(&f.name, "name", "", "the master `name`, if the agent monitors several (PICKET_NAME)")
	flags.StringVar(&f.user, "user", "", "the ACL `user` (PICKET_USER)")
	flags.StringVar(&f.password, "password", "", "the agent's `secret` (PICKET_PASSWORD)")
	flags.BoolVar(&f.tls, "tls", false, "use TLS; any of the three files implies it (PICKET_TLS=yes)")
	flags.StringVar(&f.caFile, "cacert", "", "trust the authority in this `file`, not the system's (PICKET_CACERT)")
	flags.StringVar(&f.certFile, "cert", "", "present the certificate in this `file` (PICKET_CERT)")
	flags.StringVar(&f.keyFile, "key", "", "the certificate's key `file` (PICKET_KEY)")
}

// run makes cmd a command that works with a connection to the agent.
func (f *targetFlags) run(cmd *cobra.Command, work func(cmd *cobra.Command, agent *admin.Client, args []string) error) *cobra.Command {
	f.define(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		agent, err := f.connect()
		if err != nil {
			return err
		}
		defer agent.Close()
		return work(cmd, agent, args)
	}
	return cmd
}

func (f *targetFlags) connect() (*admin.Client, error) {
	config, err := f.tlsConfig()
	if err != nil {
		return nil, err
	}
	return admin.New(admin.Target{
		Addr:     cmp.Or(f.addr, os.Getenv("PICKET_AGENT"), "127.0.0.1:26379"),
		Name:     cmp.Or(f.name, os.Getenv("PICKET_NAME")),
		User:     cmp.Or(f.user, os.Getenv("PICKET_USER")),
		Password: cmp.Or(f.password, os.Getenv("PICKET_PASSWORD")),
		TLS:      config,
	}), nil
}

// tlsConfig returns nil for a plain connection.
func (f *targetFlags) tlsConfig() (*tls.Config, error) {
	caFile := cmp.Or(f.caFile, os.Getenv("PICKET_CACERT"))
	certFile, keyFile := cmp.Or(f.certFile, os.Getenv("PICKET_CERT")), cmp.Or(f.keyFile, os.Getenv("PICKET_KEY"))
	wanted := f.tls
	switch value := os.Getenv("PICKET_TLS"); strings.ToLower(value) {
	case "yes", "true", "1":
		wanted = true
	case "no", "false", "0", "":
	default:
		return nil, fmt.Errorf("PICKET_TLS: %q is neither yes nor no", value)
	}
	if !wanted && caFile+certFile+keyFile == "" {
		return nil, nil
	}
	config := &tls.Config{}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		roots := x509.NewCertPool()
		if !roots.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no certificate", caFile)
		}
		// The site's own authority vouches for a member, as it does among agents.
		// The system's vouch for anybody, so with those the name must match.
		tlsconf.TrustAnyName(config, roots)
	}
	if certFile+keyFile != "" {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("--cert and --key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

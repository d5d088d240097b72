package tlsconf_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/internal/tlsconf"
)

func using(certs *testkit.Certs) *settings.Common {
	c := settings.DefaultSentinel()
	c.TLS.Port, c.TLS.Replication = 1, true
	c.TLS.CertFile, c.TLS.KeyFile, c.TLS.CACertFile = certs.CertFile, certs.KeyFile, certs.CAFile
	return c
}

func open(t *testing.T, c *settings.Common) *tlsconf.Store {
	t.Helper()
	s, err := tlsconf.New(c, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// handshake returns what either side objects to.
func handshake(t *testing.T, server, client *tls.Config) error {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	served := make(chan error, 1)
	go func() {
		conn, err := l.Accept()
		if err == nil {
			defer conn.Close()
			err = tls.Server(conn, server).Handshake()
		}
		served <- err
	}()
	conn, err := tls.Dial("tcp", l.Addr().String(), client)
	if err == nil {
		defer conn.NetConn().Close()
	}
	return errors.Join(err, testkit.Receive(t, served))
}

func TestWhoMayConnect(t *testing.T) {
	ours, theirs := testkit.NewCerts(t), testkit.NewCerts(t)
	anonymous := ours.TLS()
	anonymous.Certificates = nil
	foreign := using(ours)
	foreign.TLS.ClientCertFile, foreign.TLS.ClientKeyFile = theirs.CertFile, theirs.KeyFile
	for auth, want := range map[settings.ClientAuth]string{"yes": "true false false", "optional": "true true false", "no": "true true true"} {
		c := using(ours)
		c.TLS.AuthClients = auth
		s := open(t, c)
		passes := func(client *tls.Config) bool { return handshake(t, s.Server(), client) == nil }
		if got := fmt.Sprint(passes(s.Client()), passes(anonymous), passes(open(t, foreign).Client())); got != want {
			t.Errorf("tls-auth-clients %s: ours, anonymous and foreign pass: %s", auth, got)
		}
	}
}

func TestOutboundChecksTheAuthorityButNotTheName(t *testing.T) {
	ours := testkit.NewCerts(t)
	client := open(t, using(ours)).Client().Clone()
	client.ServerName = "elsewhere.invalid"
	impostor := testkit.NewCerts(t).TLS()
	impostor.ClientAuth = tls.NoClientCert
	if err := handshake(t, ours.TLS(), client); err != nil || handshake(t, impostor, client) == nil {
		t.Errorf("our own server gave %v, or else the impostor passed", err)
	}
}

func TestReplacedFiles(t *testing.T) {
	t.Parallel()
	old, next := testkit.NewCerts(t), testkit.NewCerts(t)
	c := using(old)
	s := open(t, c)
	server, oldClient := s.Server(), old.TLS()
	replace := func(path, with string) {
		testkit.WriteFile(t, filepath.Dir(path), filepath.Base(path), testkit.ReadFile(t, with))
	}

	replace(old.CertFile, next.CertFile)
	if s.Reload(c) == nil {
		t.Error("a certificate was loaded with another's key")
	}
	if err := handshake(t, server, oldClient); err != nil {
		t.Errorf("the old pair is out of use: %v", err)
	}

	replace(old.KeyFile, next.KeyFile)
	replace(old.CAFile, next.CAFile)
	testkit.Eventually(t, func() error { return handshake(t, server, next.TLS()) })
}

func TestVersionsAndCiphers(t *testing.T) {
	certs := testkit.NewCerts(t)
	client := certs.TLS()
	client.MaxVersion = tls.VersionTLS12
	client.CipherSuites = []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256}
	for policy, passes := range map[[2]string]bool{
		{"TLSv1.3", ""}:                        false,
		{"TLSv1.2 tlsv1.3", "DEFAULT:!MEDIUM"}: true,
		{"", "ECDHE-ECDSA-AES128-GCM-SHA256"}:  true,
		{"", "ECDHE+AES256:CHACHA20"}:          false,
		{"", "!AES128:HIGH"}:                   false,
		{"", "HIGH:-AES:AESGCM"}:               true,
	} {
		c := using(certs)
		c.TLS.Protocols, c.TLS.Ciphers = policy[0], policy[1]
		if err := handshake(t, open(t, c).Server(), client); (err == nil) != passes {
			t.Errorf("%q: got %v", policy, err)
		}
	}
}

func TestBadSettingsNameTheCause(t *testing.T) {
	certs := testkit.NewCerts(t)
	for want, spoil := range map[string]func(*settings.TLS){
		"TLS needs both tls-cert-file and tls-key-file": func(c *settings.TLS) { c.KeyFile = "" },
		"tls-key-file: open ...gone: no such file...":   func(c *settings.TLS) { c.KeyFile = "gone" },
		"...need tls-ca-cert-file or tls-ca-cert-dir":   func(c *settings.TLS) { c.CACertFile = "" },
		"tls-ca-cert-file: ...holds no PEM certificate": func(c *settings.TLS) { c.CACertFile = c.KeyFile },
		"tls-ca-cert-dir: ...run openssl rehash on it":  func(c *settings.TLS) { c.CACertDir = filepath.Dir(c.CACertFile) },
		`tls-protocols: "SSLv3" is none of...`:          func(c *settings.TLS) { c.Protocols = "SSLv3" },
		`tls-ciphers: "RC4" leaves none...`:             func(c *settings.TLS) { c.Ciphers = "RC4" },
	} {
		c := using(certs)
		spoil(&c.TLS)
		if _, err := tlsconf.New(c, nil); err == nil || !testkit.Matches(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestFilesAsOpenSSLWritesThem(t *testing.T) {
	openssl, certs, dir := testkit.Need(t, "openssl"), testkit.NewCerts(t), t.TempDir()
	run := func(args ...string) {
		if out, code := testkit.Run(t, append([]string{openssl}, args...)...); code != 0 {
			t.Fatal(out)
		}
	}
	if err := os.Symlink(certs.CAFile, filepath.Join(dir, "ca.pem")); err != nil {
		t.Fatal(err)
	}
	run("rehash", dir)
	c := using(certs)
	c.TLS.CACertFile, c.TLS.CACertDir, c.TLS.KeyFile = "", dir, filepath.Join(dir, "encrypted.key")
	for _, cipher := range []string{"aes128", "aes256", "des3"} {
		run("pkcs8", "-topk8", "-v2", cipher, "-in", certs.KeyFile, "-out", c.TLS.KeyFile, "-passout", "pass:right")
		c.TLS.KeyFilePass = "right"
		s := open(t, c)
		if err := handshake(t, s.Server(), certs.TLS()); err != nil {
			t.Errorf("%s: %v", cipher, err)
		}
		c.TLS.KeyFilePass = "wrong"
		if err := s.Reload(c); err == nil || !testkit.Matches(err.Error(), "...password is missing or wrong") {
			t.Errorf("%s with the wrong password: %v", cipher, err)
		}
	}
}

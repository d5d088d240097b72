package testkit

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"testing"
	"time"
)

// Certs is a certificate for localhost, 127.0.0.1 and ::1 that serves both a
// server and a client, and the authority that signed it.
type Certs struct {
	CAFile, CertFile, KeyFile string

	roots *x509.CertPool
	leaf  tls.Certificate
}

// NewCerts makes a new authority, which no other Certs trusts.
func NewCerts(t testing.TB) *Certs {
	t.Helper()
	ca, caKey := issue(t, &x509.Certificate{
		Subject:               pkix.Name{CommonName: "Test authority"},
		IsCA:                  true,
		BasicConstraintsValid: true,
		KeyUsage:              x509.KeyUsageCertSign,
	}, nil, nil)
	leaf, key := issue(t, &x509.Certificate{
		Subject:     pkix.Name{CommonName: "localhost"},
		DNSNames:    []string{"localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}, ca, caKey)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)

	dir := t.TempDir()
	write := func(name, kind string, der []byte) string {
		return WriteFile(t, dir, name, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	c := &Certs{
		CAFile:   write("ca.crt", "CERTIFICATE", ca.Raw),
		CertFile: write("localhost.crt", "CERTIFICATE", leaf.Raw),
		KeyFile:  write("localhost.key", "PRIVATE KEY", keyDER),
		roots:    x509.NewCertPool(),
		leaf:     tls.Certificate{Certificate: [][]byte{leaf.Raw}, PrivateKey: key, Leaf: leaf},
	}
	c.roots.AddCert(ca)
	return c
}

// Conf is the lines of redis.conf or sentinel.conf that name the three files.
func (c *Certs) Conf() string {
	return fmt.Sprintf("tls-cert-file %q\ntls-key-file %q\ntls-ca-cert-file %q", c.CertFile, c.KeyFile, c.CAFile)
}

// TLS presents the certificate and trusts its authority, on either side.
func (c *Certs) TLS() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{c.leaf}, RootCAs: c.roots, ClientCAs: c.roots, ServerName: "localhost"}
}

// issue signs a certificate for a new key; without a parent, with that key.
func issue(t testing.TB, template, parent *x509.Certificate, parentKey *ecdsa.PrivateKey) (*x509.Certificate, *ecdsa.PrivateKey) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	if parent == nil {
		parent, parentKey = template, key
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), parentKey)
	must(t, err)
	cert, err := x509.ParseCertificate(der)
	must(t, err)
	return cert, key
}

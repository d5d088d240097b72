package tlsconf

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/settings"
)

func load(t settings.TLS) (*sides, error) {
	if !enabled(t) {
		return &sides{}, nil
	}
	base, err := policy(t)
	if err != nil {
		return nil, err
	}
	pair, err := loadPair("tls-", t.CertFile, t.KeyFile, t.KeyFilePass)
	if err != nil {
		return nil, err
	}
	clientPair := pair
	if t.ClientCertFile != "" || t.ClientKeyFile != "" {
		if clientPair, err = loadPair("tls-client-", t.ClientCertFile, t.ClientKeyFile, t.ClientKeyFilePass); err != nil {
			return nil, err
		}
	}
	roots, err := loadRoots(t)
	if err != nil {
		return nil, err
	}
	loaded := &sides{server: serverSide(base.Clone(), pair, roots, t.AuthClients)}
	if t.Replication {
		loaded.client = clientSide(base.Clone(), clientPair, roots)
	}
	return loaded, nil
}

func serverSide(c *tls.Config, pair tls.Certificate, roots *x509.CertPool, auth settings.ClientAuth) *tls.Config {
	c.Certificates, c.ClientCAs = []tls.Certificate{pair}, roots
	switch auth {
	case settings.ClientAuthOff:
		c.ClientAuth = tls.NoClientCert
	case settings.ClientAuthOptional:
		c.ClientAuth = tls.VerifyClientCertIfGiven
	default:
		c.ClientAuth = tls.RequireAndVerifyClientCert
	}
	return c
}

func clientSide(c *tls.Config, pair tls.Certificate, roots *x509.CertPool) *tls.Config {
	c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil }
	TrustAnyName(c, roots)
	return c
}

// TrustAnyName makes a client accept every server that roots have signed, whatever
// name it bears: nodes learn of each other by IP address, which few certificates list.
func TrustAnyName(c *tls.Config, roots *x509.CertPool) {
	c.InsecureSkipVerify = true
	c.VerifyConnection = func(state tls.ConnectionState) error {
		// crypto/tls has already refused a server that sent no certificate.
		chain := x509.NewCertPool()
		for _, cert := range state.PeerCertificates[1:] {
			chain.AddCert(cert)
		}
		_, err := state.PeerCertificates[0].Verify(x509.VerifyOptions{Roots: roots, Intermediates: chain})
		return err
	}
}

// loadPair names the directives in its errors by their prefix.
func loadPair(prefix, certFile, keyFile, password string) (pair tls.Certificate, err error) {
	if certFile == "" || keyFile == "" {
		return pair, fmt.Errorf("TLS needs both %[1]scert-file and %[1]skey-file", prefix)
	}
	cert, err := os.ReadFile(certFile)
	if err != nil {
		return pair, fmt.Errorf("%scert-file: %w", prefix, err)
	}
	key, err := os.ReadFile(keyFile)
	if err == nil {
		key, err = decryptKey(key, password)
	}
	if err != nil {
		return pair, fmt.Errorf("%skey-file: %w", prefix, err)
	}
	if pair, err = tls.X509KeyPair(cert, key); err != nil {
		return pair, fmt.Errorf("%s and %s: %w", certFile, keyFile, err)
	}
	return pair, nil
}

// loadRoots never returns a nil pool, which would stand for the system's CAs.
func loadRoots(t settings.TLS) (*x509.CertPool, error) {
	roots := x509.NewCertPool()
	if t.CACertFile == "" && t.CACertDir == "" && (t.Replication || t.AuthClients != settings.ClientAuthOff) {
		return nil, errors.New("tls-replication and tls-auth-clients need tls-ca-cert-file or tls-ca-cert-dir")
	}
	if t.CACertFile != "" {
		if err := addRoots(roots, t.CACertFile); err != nil {
			return nil, fmt.Errorf("tls-ca-cert-file: %w", err)
		}
	}
	if t.CACertDir != "" {
		if err := addRootDir(roots, t.CACertDir); err != nil {
			return nil, fmt.Errorf("tls-ca-cert-dir: %w", err)
		}
	}
	return roots, nil
}

func addRoots(roots *x509.CertPool, path string) error {
	pem, err := os.ReadFile(path)
	if err == nil && !roots.AppendCertsFromPEM(pem) {
		return fmt.Errorf("%s holds no PEM certificate", path)
	}
	return err
}

// addRootDir trusts what OpenSSL would: only the files that "openssl rehash"
// has given a name such as 5ed36f99.0.
func addRootDir(roots *x509.CertPool, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	found := false
	for _, entry := range entries {
		// OpenSSL too passes over a link whose certificate has gone.
		if glob.Match("????????.[0-9]", entry.Name()) && addRoots(roots, filepath.Join(dir, entry.Name())) == nil {
			found = true
		}
	}
	if !found {
		return fmt.Errorf("%s holds no hashed certificate: run openssl rehash on it", dir)
	}
	return nil
}

package tlsconf

import (
	"crypto/tls"
	"fmt"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/settings"
)

// policy returns what both sides share: versions, ciphers and resumption.
func policy(t settings.TLS) (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12, SessionTicketsDisabled: !t.SessionCaching}
	var versions []uint16
	for name := range strings.FieldsSeq(t.Protocols) {
		at := slices.Index([]string{"tlsv1", "tlsv1.1", "tlsv1.2", "tlsv1.3"}, strings.ToLower(name))
		if at < 0 {
			return nil, fmt.Errorf("tls-protocols: %q is none of TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3", name)
		}
		versions = append(versions, tls.VersionTLS10+uint16(at))
	}
	if versions != nil {
		c.MinVersion, c.MaxVersion = slices.Min(versions), slices.Max(versions)
	}
	if t.Ciphers != "" {
		if c.CipherSuites = chooseSuites(t.Ciphers); len(c.CipherSuites) == 0 {
			return nil, fmt.Errorf("tls-ciphers: %q leaves none of the ECDHE suites that Picket has", t.Ciphers)
		}
	}
	return c, nil
}

// suites gives each TLS 1.2 suite that Go deems secure its name in OpenSSL and
// the OpenSSL keywords that stand for it, apart from those that stand for all.
var suites = []struct {
	id    uint16
	names string
}{
	{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, "ECDHE-ECDSA-AES128-GCM-SHA256 ECDSA aECDSA AES AES128 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, "ECDHE-ECDSA-AES256-GCM-SHA384 ECDSA aECDSA AES AES256 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256, "ECDHE-ECDSA-CHACHA20-POLY1305 ECDSA aECDSA CHACHA20 TLSv1.2"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA, "ECDHE-ECDSA-AES128-SHA ECDSA aECDSA AES AES128 CBC SHA SHA1 TLSv1"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA, "ECDHE-ECDSA-AES256-SHA ECDSA aECDSA AES AES256 CBC SHA SHA1 TLSv1"},
	{tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256, "ECDHE-RSA-AES128-GCM-SHA256 aRSA AES AES128 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384, "ECDHE-RSA-AES256-GCM-SHA384 aRSA AES AES256 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256, "ECDHE-RSA-CHACHA20-POLY1305 aRSA CHACHA20 TLSv1.2"},
	{tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA, "ECDHE-RSA-AES128-SHA aRSA AES AES128 CBC SHA SHA1 TLSv1"},
	{tls.TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA, "ECDHE-RSA-AES256-SHA aRSA AES AES256 CBC SHA SHA1 TLSv1"},
}

const everySuite = "ALL DEFAULT HIGH ECDH ECDHE EECDH kECDHE kEECDH"

// chooseSuites evaluates an OpenSSL cipher list. "A+B" is the suites that are
// both; "-" removes them, "!" bans them, and "+" would only reorder them.
func chooseSuites(list string) []uint16 {
	terms := strings.FieldsFunc(list, func(r rune) bool { return r == ':' || r == ',' || r == ' ' })
	var chosen []uint16
	for _, suite := range suites {
		names := strings.Fields(suite.names + " " + everySuite)
		lacks := func(name string) bool { return !slices.Contains(names, name) }
		wanted, banned := false, false
		for _, term := range terms {
			if term[0] != '+' && !slices.ContainsFunc(strings.Split(strings.TrimLeft(term, "!-"), "+"), lacks) {
				wanted, banned = term[0] != '-', banned || term[0] == '!'
			}
		}
		if wanted && !banned {
			chosen = append(chosen, suite.id)
		}
	}
	return chosen
}

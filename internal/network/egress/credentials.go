package egress

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"

	"mcstore.example/mcstore/internal/codec/smallfile"
	"mcstore.example/mcstore/internal/network/tlsconfig"
)

// TLS returns the settings with which to connect, for a protocol other than HTTP too.
func (c Config) TLS() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		var err error
		if config.RootCAs, err = tlsconfig.LoadAuthorities(c.CAFile); err != nil {
			return nil, fmt.Errorf("read the CA file: %w", err)
		}
	}
	if (c.CertFile == "") != (c.KeyFile == "") {
		return nil, errors.New("a client certificate needs both its certificate file and its key file")
	}
	if c.CertFile != "" {
		if _, err := c.certificate(nil); err != nil {
			return nil, err
		}
		config.GetClientCertificate = c.certificate
	}
	return config, nil
}

func (c Config) certificate(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	pair, err := tlsconfig.LoadKeyPair(c.CertFile, c.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("load client certificate %s with key %s: %w", c.CertFile, c.KeyFile, err)
	}
	return &pair, nil
}

// bearer reads the file every time. That costs little beside a request, and
// misses no change, as comparing modification times can.
func (c Config) bearer() (string, error) {
	if c.BearerFile == "" {
		return "", nil
	}
	text, err := smallfile.ReadText(c.BearerFile)
	if err != nil {
		return "", fmt.Errorf("read the bearer token: %w", err)
	}
	token := strings.TrimSpace(string(text))
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("bearer token file %s must hold one token in ASCII and nothing else", c.BearerFile)
	}
	return token, nil
}

// Package tlsconfig makes a server's TLS settings from files, and follows
// changes to the files, so that renewing a certificate needs no restart.
package tlsconfig

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

// checkInterval is the least time between two looks at the files.
const checkInterval = time.Second

// Files names PEM files.
type Files struct {
	// Cert holds the server's certificate, followed by any intermediates.
	Cert string
	Key  string
	// ClientCA, if set, holds the authorities of client certificates. A client
	// may then present none, but one that it presents must verify.
	ClientCA string
}

// Server returns settings for TLS 1.2 and later that offer the given ALPN
// protocols: "h2" and "http/1.1" for HTTP. New connections use changed files
// within a second. Files that have become unusable are logged, and the last
// good ones stay in use. Changes to the returned value have no effect.
func Server(files Files, protocols ...string) (*tls.Config, error) {
	if files.Cert == "" || files.Key == "" {
		return nil, errors.New("TLS needs both a certificate file and a key file")
	}
	r := &reloader{files: files, protocols: protocols, checked: time.Now()}
	if err := r.reload(); err != nil {
		return nil, err
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, NextProtos: protocols, GetConfigForClient: r.configForClient}, nil
}

type reloader struct {
	files     Files
	protocols []string
	current   atomic.Pointer[tls.Config]

	mu       sync.Mutex // Guards the rest.
	checked  time.Time
	loaded   [][]byte // The files' contents behind current.
	lastFail string
}

func (r *reloader) configForClient(*tls.ClientHelloInfo) (*tls.Config, error) {
	if r.mu.TryLock() { // No handshake waits for another's look at the disk.
		defer r.mu.Unlock()
		if time.Since(r.checked) >= checkInterval {
			r.checked = time.Now()
			r.report(r.reload())
		}
	}
	return r.current.Load(), nil
}

// report logs each failure once.
func (r *reloader) report(err error) {
	switch {
	case err == nil:
		r.lastFail = ""
	case err.Error() != r.lastFail:
		r.lastFail = err.Error()
		slog.Error("the changed TLS files are unusable; keeping the earlier ones", "error", err)
	}
}

// reload compares contents, since a copy or a swapped link can keep a file's time.
func (r *reloader) reload() error {
	contents := make([][]byte, 3)
	for i, path := range []string{r.files.Cert, r.files.Key, r.files.ClientCA} {
		if path == "" {
			continue
		}
		content, err := smallfile.ReadText(path)
		if err != nil {
			return fmt.Errorf("read a TLS file: %w", err)
		}
		contents[i] = content
	}
	if slices.EqualFunc(contents, r.loaded, bytes.Equal) {
		return nil
	}
	config, err := r.build(contents[0], contents[1], contents[2])
	if err != nil {
		return err
	}
	r.loaded = contents
	r.current.Store(config)
	return nil
}

func (r *reloader) build(certPEM, keyPEM, clientCAPEM []byte) (*tls.Config, error) {
	cert, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return nil, fmt.Errorf("use the certificate %s with the key %s: %w; both must be PEM, and the key without a passphrase",
			r.files.Cert, r.files.Key, err)
	}
	if cert.Leaf != nil && time.Now().After(cert.Leaf.NotAfter) {
		slog.Warn("the TLS certificate has expired; clients will refuse it until it is renewed", "file", r.files.Cert, "expired", cert.Leaf.NotAfter)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, NextProtos: r.protocols, Certificates: []tls.Certificate{cert}}
	if r.files.ClientCA != "" {
		config.ClientAuth, config.ClientCAs = tls.VerifyClientCertIfGiven, x509.NewCertPool()
		if !config.ClientCAs.AppendCertsFromPEM(clientCAPEM) {
			return nil, fmt.Errorf("the client CA file %s holds no PEM certificate", r.files.ClientCA)
		}
	}
	return config, nil
}

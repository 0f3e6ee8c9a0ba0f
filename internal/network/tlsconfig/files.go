package tlsconfig

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

// LoadAuthorities reads a PEM file of the authorities to trust.
func LoadAuthorities(path string) (*x509.CertPool, error) {
	pem, err := smallfile.ReadText(path)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return roots, nil
}

// LoadKeyPair is [tls.LoadX509KeyPair] with a limit on size, and for files in any Unicode encoding.
func LoadKeyPair(certFile, keyFile string) (tls.Certificate, error) {
	cert, err := smallfile.ReadText(certFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := smallfile.ReadText(keyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(cert, key)
}

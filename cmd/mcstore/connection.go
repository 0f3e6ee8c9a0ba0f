package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/smallfile"
	"mcstore.example/mcstore/internal/network/tlsconfig"
)

const (
	defaultStoreURL     = "http://127.0.0.1:8080" // where `mcstore dev` listens
	mintedTokenLifetime = time.Hour
	maxAnswerBytes      = 256 << 20 // as in the client
)

// connection is how a command reaches a running store, and as whom.
type connection struct {
	flags                            *pflag.FlagSet
	config                           client.Config
	token, tokenFile, as, role, data string
	ca                               string
}

// connectionFlags adds the flags of every command that talks to a store.
// The role is the one that the command needs, for a token minted with --as.
func connectionFlags(flags *pflag.FlagSet, role tokens.Role) *connection {
	c := &connection{flags: flags}
	flags.SortFlags = false
	flags.StringVar(&c.config.URL, "url", defaultStoreURL, "`URL` of the store; without it, that of the \"mcstore dev\" in --data comes first")
	flags.StringVar(&c.token, "token", "", "access `TOKEN`; other users of this machine can see a flag, but not $MCSTORE_TOKEN")
	flags.StringVar(&c.tokenFile, "token-file", "", "`FILE` of the access token, read at each request")
	flags.StringVar(&c.ca, "ca", "", "PEM `FILE` of the authorities to trust for the store (default the system's)")
	flags.StringVar(&c.as, "as", "", "act as this `MCDATA_ID` on a local \"mcstore dev\", with a token minted from its --data")
	flags.StringVar(&c.data, "data", devDataDir, "`DIR` of a local \"mcstore dev\", for its address and for --as")
	flags.StringVar(&c.role, "role", string(role), "`ROLE` of the token that --as mints")
	return c
}

// boxFlags is connectionFlags for a command that uses one box through the NMS API.
func boxFlags(flags *pflag.FlagSet) *connection {
	c := connectionFlags(flags, tokens.User)
	flags.StringVar(&c.config.Box, "box", "", "`MCDATA_ID` of the box (default the token's own)")
	flags.StringVar(&c.config.StoreName, "store-name", httpapi.DefaultStoreName, "`NAME` of the store in NMS URLs")
	return c
}

// open returns a client. Its Do method reaches the admin and audit routes too.
func (c *connection) open() (*client.Client, error) {
	if !c.flags.Changed("url") {
		found, err := findDevURL(c.data)
		if err != nil {
			return nil, err
		}
		c.config.URL = cmp.Or(found, c.config.URL)
	}
	config := c.config
	var err error
	if config.Token, err = c.tokenSource(); err != nil {
		return nil, err
	}
	if _, err := config.Token(context.Background()); err != nil {
		return nil, err
	}
	if config.Transport, err = transportTrusting(c.ca); err != nil {
		return nil, fmt.Errorf("--ca: %w", err)
	}
	return client.New(config)
}

func (c *connection) tokenSource() (client.TokenSource, error) {
	// A credential on the command line outranks one of another kind in a variable.
	var typed, inherited []string
	for _, name := range []string{"token", "token-file", "as"} {
		switch flag := c.flags.Lookup(name); flag.Value.String() {
		case "":
		case strings.TrimSpace(os.Getenv(variableOf(flag))):
			inherited = append(inherited, name)
		default:
			typed = append(typed, name)
		}
	}
	if len(typed) == 0 {
		typed = inherited
	}
	switch strings.Join(typed, " and --") {
	case "":
		return nil, errors.New("say who you are: give --token or --token-file, or --as MCDATA_ID for a local `mcstore dev`")
	case "token":
		return client.StaticToken(c.token), nil
	case "token-file":
		return c.readToken, nil
	case "as":
		return c.mintToken, c.checkMinting()
	}
	return nil, fmt.Errorf("--%s each say who you are: give only one", strings.Join(typed, " and --"))
}

func (c *connection) readToken(context.Context) (string, error) {
	content, err := smallfile.ReadText(c.tokenFile)
	if err == nil && strings.TrimSpace(string(content)) == "" {
		err = fmt.Errorf("%s is empty", c.tokenFile)
	}
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	return string(content), nil
}

func (c *connection) mintToken(context.Context) (string, error) {
	return issueToken(c.data, c.role, c.as, mintedTokenLifetime)
}

func (c *connection) checkMinting() error {
	if store, err := url.Parse(c.config.URL); err == nil && store.Host != "" && requireLoopback("--url", net.JoinHostPort(store.Hostname(), "0")) != nil {
		return fmt.Errorf("--as works only with `mcstore dev` on this machine; for %s give --token or --token-file", store.Host)
	}
	if _, err := os.Stat(c.data); err != nil {
		return fmt.Errorf("--as needs the --data directory of the running `mcstore dev`: %w", err)
	}
	return nil
}

// readAnswer decodes the JSON that an admin or audit route gave.
func readAnswer(response *http.Response, into any) error {
	data, err := smallfile.ReadAll(response.Body, maxAnswerBytes)
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		return fmt.Errorf("read the store's answer: %w", err)
	}
	return nil
}

func transportTrusting(caFile string) (http.RoundTripper, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if caFile == "" {
		return transport, nil
	}
	roots, err := tlsconfig.LoadAuthorities(caFile)
	if err != nil {
		return nil, err
	}
	transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	return transport, nil
}

package app

import (
	"fmt"
	"strings"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/codec/smallfile"
)

// ConsoleConfig is how the console is registered with the token issuer.
type ConsoleConfig struct {
	ClientID         string // empty if it is not
	ClientSecretFile string // empty for a public client
	Scopes           []string
}

func (a *App) consoleOptions() (httpapi.ConsoleOptions, error) {
	c := a.config.HTTP.Console
	options := httpapi.ConsoleOptions{
		Key: a.Storage.Keys.Derive("console cookies"), Links: a.config.Tokens.Dev != nil,
		Issuer: a.config.Tokens.Issuer, ClientID: c.ClientID, Scopes: c.Scopes,
	}
	if c.ClientSecretFile != "" {
		secret, err := smallfile.ReadText(c.ClientSecretFile)
		if err != nil {
			return options, fmt.Errorf("--console-client-secret-file: %w", err)
		}
		options.ClientSecret = strings.TrimSpace(string(secret))
	}
	return options, nil
}

package httpapi

import (
	"mcstore.example/mcstore/httpapi/internal/console"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

// ConsoleOptions say how people sign in to the console. Without a Key there is no console.
type ConsoleOptions = console.Options

// ConsoleLink is the URL that signs a browser in with a token, on a node whose [ConsoleOptions] allow links.
func ConsoleLink(baseURL, token string) string { return console.SignInLink(baseURL, token) }

func registerConsole(server *rest.Server, c Config) error {
	if c.Console.Key == nil {
		return nil
	}
	return console.Register(server, console.Store{
		Commands: c.Commands, Mailbox: c.Mailbox, Audit: c.Audit, Proofs: c.Proofs, AccessLog: c.AccessLog, Tokens: c.Tokens,
	}, c.Console)
}

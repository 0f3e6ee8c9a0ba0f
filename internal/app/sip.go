package app

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"slices"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/bindings"
	"mcstore.example/mcstore/internal/codec/extract"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/sipctl"
)

// bindingConnections is how many look-ups of SIP bindings run at once.
const bindingConnections = 4

// SIPConfig is the settings of the SIP side, and of what is stored for users.
type SIPConfig struct {
	sipctl.Config
	// DefaultProfile is the profile of a user who has none.
	DefaultProfile domain.Profile
	// EnforceChoices applies users' profiles and choices to what MCData servers deposit over REST.
	EnforceChoices bool
}

func (c SIPConfig) storageControl() commands.StorageControl {
	return commands.StorageControl{DefaultProfile: c.DefaultProfile, Enforce: c.EnforceChoices, Describe: describe}
}

// describe reads only the small parts, which are the ones that name the parties.
func describe(content domain.Content) domain.Attributes {
	found, _ := extract.Searchable(content, func(body domain.Body) (io.ReadCloser, error) { // fails only if this does
		return io.NopCloser(bytes.NewReader(body.Inline)), nil
	})
	return slices.Concat(content.Attributes, found.Attributes)
}

func (a *App) listenSIP(ctx context.Context) (err error) {
	if !a.config.SIP.Enabled() {
		return nil
	}
	if a.SIP, err = sipctl.Listen(ctx, a.config.SIP.Config); err == nil {
		a.onClose(a.SIP.Close) // in case the start fails before serveSIP
	}
	return err
}

func (a *App) serveSIP(ctx context.Context) error {
	if a.SIP == nil {
		return nil
	}
	pool, err := projections.NewPool(ctx, a.Storage.Pool, bindingConnections)
	if err != nil {
		return err
	}
	a.onClose(pool.Close)
	bound, err := bindings.Open(ctx, pool)
	if err != nil {
		return err
	}
	a.background(bound.Sweep)
	a.SIP.Serve(sipctl.Store{Commands: a.Commands, Mailbox: a.Mailbox, Searcher: a.Searcher, Bindings: bound, Tokens: a.verifier, ContentServers: a.contentServers, Telemetry: a.telemetry}, a.fail)
	a.onClose(a.SIP.Close)
	slog.Info("serving SIP", "address", a.SIP.Addr, "tls", a.SIP.TLSAddr, "nextHop", a.config.SIP.NextHop)
	return nil
}

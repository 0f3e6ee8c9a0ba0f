// Package app wires the parts of mcstore into a running node. Only it knows them all.
package app

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/network/contentserver"
	"mcstore.example/mcstore/internal/network/retry"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/notify/subscriptions"
	"mcstore.example/mcstore/internal/storage/collector"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/internal/telemetry"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/audit"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/projections/proof"
	"mcstore.example/mcstore/projections/search"
	"mcstore.example/mcstore/sipctl"
)

// Config is all the settings of a node. Errors name them by their flags.
type Config struct {
	Storage        StorageConfig
	HTTP           HTTPConfig
	SIP            SIPConfig
	Tokens         tokens.Config
	ContentServers contentserver.Config
	Subscriptions  SubscriptionsConfig
	Channels       ChannelsConfig
	Limits         domain.Limits
	Retention      RetentionConfig
	Operations     OperationsConfig
	Version        string
	Now            func() time.Time     // the clock of the commands; nil for the system's
	Uptime         func() time.Duration // the monotonic clock, which shows jumps of Now; nil for the system's
}

// App is a running node.
type App struct {
	Storage   *Storage
	Commands  *commands.Service
	Mailbox   *mailbox.Reader
	Searcher  *mailbox.Searcher
	Holdings  *mailbox.Holdings
	Feed      *mailbox.Feed
	Proofs    *proof.Prover
	Audit     *audit.Reader
	AccessLog *accesslog.Log
	Guard     *guard.Guard
	SIP       *sipctl.Server // nil unless SIP is on
	// URL is where the node's HTTP listener is, whatever its public URL.
	URL string

	config         Config
	verifier       *tokens.Verifier
	contentServers *contentserver.Client
	runner         *projections.Runner
	index          *search.Index
	jobs           *mailbox.Jobs
	preparer       *mailbox.Preparer
	collector      *collector.Collector
	channels       *channels.Hub
	subscriptions  *subscriptions.Service
	database       *pgxpool.Pool
	telemetry      *telemetry.Telemetry
	readiness      readiness
	failed         chan error
	closers
}

// Start returns when the node serves. ctx bounds only the start. Close drains the node and stops it.
func Start(ctx context.Context, config Config) (*App, error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.Uptime == nil {
		config.Uptime = guard.SystemUptime
	}
	a := &App{config: config, failed: make(chan error, 1)}
	// What a wrong setting can fail comes first, before any data is touched.
	web := &httpServer{app: a}
	for _, start := range []func(context.Context) error{
		a.startClients,
		a.startTelemetry,
		web.listen,
		a.listenSIP,
		a.startStorage,
		a.startGuards,
		a.startProofs,
		a.startAudit,
		a.startCollector,
		a.startCommands,
		a.startRetention,
		a.serveSIP,
		a.startSync,
		a.watchStore,
		web.serve,
		a.drainChannelsFirst,
		a.announceDrainFirst,
	} {
		if err := start(ctx); err != nil {
			return nil, errors.Join(err, a.Close())
		}
	}
	return a, nil
}

// Failed yields an error if the node can no longer serve.
func (a *App) Failed() <-chan error { return a.failed }

func (a *App) fail(err error) {
	select {
	case a.failed <- err:
	default:
	}
}

func (a *App) startClients(ctx context.Context) (err error) {
	trust := a.config.Tokens
	trust.PublicURL, trust.ConsoleClientID = a.config.HTTP.PublicURL, a.config.HTTP.Console.ClientID
	if a.verifier, err = tokens.NewVerifier(ctx, trust); err != nil {
		return fmt.Errorf("token settings: %w", err)
	}
	files := a.config.ContentServers
	files.MaxSize = a.config.Limits.PayloadBytes
	if a.contentServers, err = contentserver.New(files); err != nil {
		return fmt.Errorf("--fetch-* settings: %w", err)
	}
	a.onClose(a.contentServers.Close)
	return nil
}

func (a *App) startStorage(ctx context.Context) (err error) {
	a.config.Storage.StallTimeout = a.config.HTTP.Limits.StallTimeout
	if a.Storage, err = OpenStorage(ctx, a.config.Storage, OpenOrCreate); err != nil {
		return err
	}
	a.onCloseErr(a.Storage.Close)
	a.database = a.Storage.Pool
	if a.runner, err = a.Storage.startProjections(ctx, &a.closers, logProgress); err != nil {
		return err
	}
	reads, err := projections.NewPool(ctx, a.Storage.Pool, readConnections)
	if err != nil {
		return err
	}
	a.onClose(reads.Close)
	a.Mailbox = mailbox.NewReader(reads, a.runner, a.Storage.Vault)
	a.index, a.Feed = search.NewIndex(reads), mailbox.NewFeed(reads, a.runner)
	a.Searcher, a.Holdings, a.jobs = mailbox.NewSearcher(a.Mailbox, a.index), mailbox.NewHoldings(reads), mailbox.NewJobs(reads)
	a.preparer = mailbox.NewPreparer(a.Mailbox)
	return nil
}

func (a *App) startCommands(context.Context) error {
	a.Commands = a.newCommands(a.config.Now, a.Guard)
	a.onClose(a.Commands.Close)
	a.background(a.Commands.RetryFetches)
	a.background(func(ctx context.Context) {
		for retry.Sleep(ctx, mailbox.PreparedLifetime) == nil {
			_ = a.preparer.Expire(ctx) // the next round makes up for a failure
		}
	})
	return nil
}

func (a *App) newCommands(now func() time.Time, clockGuard commands.Guard) *commands.Service {
	return commands.New(commands.Config{
		Journal:         a.Storage.Journal,
		ReadModel:       readModel{a.Mailbox, a.jobs},
		Blobs:           vaultBlobs{a.Storage.Vault, a.collector},
		Custody:         a.custody(),
		ContentServers:  contentServers{a.contentServers},
		RefuseUserLinks: a.contentServers.RefusesUserLinks(),
		Limits:          a.config.Limits,
		StorageControl:  a.config.SIP.storageControl(),
		Appended:        a.telemetry.Appended,
		Now:             now,
		Guard:           clockGuard,
		Prepare:         a.preparer.Prepare,
		Dates:           a.Holdings,
	})
}

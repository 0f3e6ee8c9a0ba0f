package main

import (
	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/app"
)

// devDataDir is where `dev` and `token` look without --data. Production has no default:
// a store that follows the working directory would seem to lose its data.
const devDataDir = "data"

func storageFlags(flags *pflag.FlagSet, c *app.StorageConfig, dataDir string) {
	flags.StringVar(&c.DataDir, "data", dataDir, "`DIR` for the master key, the blobs and a private PostgreSQL, unless these are elsewhere")
	flags.StringVar(&c.MasterKey, "master-key", "", "`FILE` of the master key (default DIR/master.key, made on first start)")
	flags.StringVar(&c.Postgres, "postgres", "", "`URL` of the PostgreSQL database (default a private server under DIR)")
	flags.StringVar(&c.EventStore, "eventstore", "", "`URL` of EventStoreDB, as esdb://HOST:2113 (default the event log is in PostgreSQL)")
	flags.StringVar(&c.Blobs, "blobs", "", "`URL` of the blob store: a directory or s3://BUCKET/PREFIX (default DIR/blobs)")
}

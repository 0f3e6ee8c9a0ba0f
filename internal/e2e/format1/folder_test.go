package format1_test

import (
	"archive/zip"
	"io/fs"
	"os"
	"testing"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// releasedFolder lays out the data folder in which the first release served the set format-1.
// Its database is a dump, which is small and suits any version of PostgreSQL.
func releasedFolder(t *testing.T) app.StorageConfig {
	archive, err := zip.OpenReader("testdata/folders/format-1.zip")
	check(t, err)
	defer archive.Close()
	config := app.StorageConfig{DataDir: t.TempDir(), Postgres: pgtest.URL(t)}
	files, err := fs.Sub(archive, "data")
	check(t, err)
	check(t, os.CopyFS(config.DataDir, files))
	check(t, os.Chmod(config.MasterKeyFile(), 0o600))
	dump, err := fs.ReadFile(archive, "database.sql")
	check(t, err)
	database, err := postgres.Connect(t.Context(), config.Postgres)
	check(t, err)
	defer database.Close()
	_, err = database.Exec(t.Context(), string(dump))
	check(t, err)
	return config
}

func TestAReleasedDataFolderOpensWhole(t *testing.T) {
	t.Parallel()
	set(setsDir+"/format-1").testWhole(t, releasedFolder(t))
}

func TestAReleasedDataFolderRefusesAnotherLog(t *testing.T) {
	t.Parallel()
	other := storetest.Start(t)
	other.As(tokens.User, ann).Deposit(ann, "of another store")
	other.Stop()
	for name, database := range map[string]string{"an empty log": pgtest.URL(t), "another store's": other.Config.Storage.Postgres} {
		config := releasedFolder(t)
		config.Postgres = database
		if storage, err := app.OpenStorage(t.Context(), config, app.OpenOrCreate); err == nil {
			t.Errorf("the released blobs opened with %s", name)
			check(t, storage.Close())
		}
	}

	config, blobs := releasedFolder(t), other.Config.Storage
	blobs.Postgres = config.Postgres
	if storage, err := app.OpenStorage(t.Context(), blobs, app.OpenOrCreate); err == nil {
		t.Error("the released log opened with another store's blobs")
		check(t, storage.Close())
	}
}

package postgres

import (
	"strings"
	"testing"
)

func TestUnfitServersAreRefused(t *testing.T) {
	for want, settings := range map[string]serverSettings{
		"PostgreSQL 13": {majorVersion: 13, encoding: "UTF8", fsync: true},
		"fsync off":     {majorVersion: 14, encoding: "UTF8"},
	} {
		if err := settings.check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("check(%+v) = %v; want an error with %q", settings, err, want)
		}
	}
}

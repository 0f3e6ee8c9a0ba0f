package logtest

import (
	"crypto/rand"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/testcontainers/testcontainers-go"
	"github.com/testcontainers/testcontainers-go/wait"
)

const (
	urlVariable   = "MCSTORE_TEST_EVENTSTORE_URL"
	imageVariable = "MCSTORE_TEST_EVENTSTORE_IMAGE"
)

// EventStoreURL returns the URL of an empty log on a real EventStoreDB: on the server that
// MCSTORE_TEST_EVENTSTORE_URL names, or else in a container of MCSTORE_TEST_EVENTSTORE_IMAGE that
// lasts as long as the test. With neither, it skips the test and contacts nothing.
// The URL has a query already, so add options with "&".
func EventStoreURL(t testing.TB) string {
	t.Helper()
	if url := os.Getenv(urlVariable); url != "" {
		return Isolate(url)
	}
	image := os.Getenv(imageVariable)
	if image == "" {
		t.Skipf("no real EventStoreDB: set %s to a server that tests may write to, or, with a container engine, %s=kurrentplatform/kurrentdb:lts",
			urlVariable, imageVariable)
	}
	const port = "2113/tcp"
	container, err := testcontainers.Run(t.Context(), image,
		testcontainers.WithExposedPorts(port),
		testcontainers.WithEnv(map[string]string{ // KurrentDB reads these names too
			"EVENTSTORE_CLUSTER_SIZE":     "1",
			"EVENTSTORE_INSECURE":         "true",
			"EVENTSTORE_NODE_PORT":        "2113",
			"EVENTSTORE_TELEMETRY_OPTOUT": "true",
		}),
		testcontainers.WithWaitStrategyAndDeadline(3*time.Minute, wait.ForHTTP("/health/live").WithPort(port).
			WithStartupTimeout(3*time.Minute).WithStatusCodeMatcher(func(status int) bool { return status/100 == 2 })))
	testcontainers.CleanupContainer(t, container)
	if err != nil {
		t.Fatalf("start %s, which %s names: %v", image, imageVariable, err)
	}
	url, err := container.PortEndpoint(t.Context(), port, "esdb")
	if err != nil {
		t.Fatalf("find the port of %s: %v", image, err)
	}
	return Isolate(url + "?tls=false")
}

// Isolate returns the URL of a new, empty log on the same EventStoreDB, by giving it a stream prefix of its own.
func Isolate(url string) string {
	server, query, _ := strings.Cut(url, "?")
	options := []string{"streamPrefix=test_" + rand.Text()}
	for option := range strings.SplitSeq(query, "&") {
		if option != "" && !strings.HasPrefix(strings.ToLower(option), "streamprefix=") {
			options = append(options, option)
		}
	}
	return server + "?" + strings.Join(options, "&")
}

package esdb_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/esdb"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest"
)

const (
	hasty   = "&defaultDeadline=500"
	patient = "&defaultDeadline=60000"
)

// open tries until the server answers, as a hasty log can miss its deadline on a busy machine.
func open(t *testing.T, url string) (log *esdb.Log) {
	t.Helper()
	var err error
	logtest.Eventually(t, "the log opens", func() bool {
		log, err = esdb.Open(t.Context(), url)
		return !errors.Is(err, eventlog.ErrUnavailable)
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = log.Close() })
	return log
}

func wantStream(t *testing.T, log eventlog.Log, want []eventlog.Record) {
	t.Helper()
	got, err := log.Read(t.Context(), want[0].Stream, 0, 100)
	if err != nil {
		t.Fatal(err)
	}
	logtest.Equal(t, got, want)
}

func TestAnAppendWithAnUnknownOutcomeIsWrittenOnce(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]esdbdouble.Fault{
		"reply lost": esdbdouble.ReplyLost, "aborted after commit": esdbdouble.AbortedAfterCommit,
		"aborted before commit": esdbdouble.AbortedBeforeCommit, "position omitted": esdbdouble.PositionOmitted,
	} {
		t.Run(name, func(t *testing.T) {
			double := esdbdouble.Start(t)
			log, events := open(t, double.URL()+patient), logtest.Events(2, 10)
			want := logtest.Write(t, log, "a", 0, 10)
			double.FailAppends(fault)
			position, err := log.Append(t.Context(), "a", 1, events)
			if err != nil || position == 0 || double.PendingFaults() != 0 {
				t.Fatalf("Append = %d, %v with %d faults to come; want a position and none", position, err, double.PendingFaults())
			}
			wantStream(t, log, append(want, logtest.Records("a", 1, events, position)...))
		})
	}
}

func TestALastingFaultIsLeftToTheCallerToRepeat(t *testing.T) {
	t.Parallel()
	double := esdbdouble.Start(t)
	log, events := open(t, double.URL()+patient), logtest.Events(2, 10)
	double.FailAppends(slices.Repeat([]esdbdouble.Fault{esdbdouble.AbortedAfterCommit}, 10)...)
	if _, err := log.Append(t.Context(), "a", 0, events); !errors.Is(err, eventlog.ErrUnavailable) {
		t.Fatalf("Append = %v; want ErrUnavailable", err)
	}
	position, err := logtest.Append(t, log, "a", 0, events)
	if err != nil {
		t.Fatal(err)
	}
	wantStream(t, log, logtest.Records("a", 0, events, position))
}

func TestFollowResumesInsideAnAppend(t *testing.T) {
	t.Parallel()
	double := esdbdouble.Start(t)
	log := open(t, double.URL()+patient)
	want := logtest.Write(t, log, "a", 0, 1, 2, 3, 4, 5)
	double.DropSubscriptionAfter(2)
	logtest.Equal(t, logtest.Follow(t, log, 0).Await(5), want)
	if n := double.PendingFaults(); n != 0 {
		t.Errorf("%d faults did not happen; want 0", n)
	}
}

func TestOutages(t *testing.T) {
	t.Parallel()
	for name, begin := range map[string]func(*esdbdouble.Node){
		"down": (*esdbdouble.Node).Down, "stalled": (*esdbdouble.Node).Stall, "replies stalled": (*esdbdouble.Node).StallReplies,
	} {
		t.Run("a node "+name, func(t *testing.T) {
			t.Parallel()
			double := esdbdouble.Start(t)
			logtest.SurvivesOutage(t, open(t, double.URL()+hasty), func() { begin(double.Node(0)) }, double.Node(0).Up)
		})
		t.Run("a cluster "+name+", back without its leader", func(t *testing.T) {
			t.Parallel()
			double := esdbdouble.StartCluster(t)
			logtest.SurvivesOutage(t, open(t, double.URL()+hasty),
				func() { begin(double.Node(0)); begin(double.Node(1)); begin(double.Node(2)) },
				func() { double.Elect(double.Node(2)); double.Node(1).Up(); double.Node(2).Up() })
		})
	}
	t.Run("an election", func(t *testing.T) {
		t.Parallel()
		double := esdbdouble.StartCluster(t)
		logtest.SurvivesOutage(t, open(t, double.URL()+hasty), func() { double.Elect(nil) }, func() { double.Elect(double.Node(1)) })
	})
}

func TestAFormerLeaderGivesNoStaleRead(t *testing.T) {
	t.Parallel()
	double := esdbdouble.StartCluster(t)
	oneAddress := "esdb://" + double.Node(0).Addr().String() + "?tls=false"
	var readers []*esdb.Log
	for _, url := range []string{double.URL(), oneAddress, strings.Replace(oneAddress, "esdb", "esdb+discover", 1)} {
		readers = append(readers, open(t, url+patient))
	}
	writer := open(t, double.URL()+patient)
	want := logtest.Write(t, writer, "a", 0, 10)
	double.Elect(double.Node(1))
	want = append(want, logtest.Write(t, writer, "a", 1, 900_000)...) // refused while it is still being sent
	for _, reader := range readers {
		wantStream(t, reader, want)
	}
}

func TestAnIdleFollowerLeavesAFormerLeader(t *testing.T) {
	t.Parallel()
	double := esdbdouble.StartCluster(t)
	writer, follower := open(t, double.URL()+patient), logtest.Follow(t, open(t, double.URL()+hasty), 0)
	want := logtest.Write(t, writer, "a", 0, 10)
	follower.Await(1)
	double.Elect(double.Node(1))
	want = append(want, logtest.Write(t, writer, "a", 1, 10)...)
	logtest.Equal(t, follower.Await(2), want)
}

func TestCloseEndsCallsThatWaitForALeader(t *testing.T) {
	t.Parallel()
	double := esdbdouble.StartCluster(t)
	log := open(t, double.URL()+"&defaultDeadline=3600000")
	held, _ := double.HoldNextAppend()
	var calling sync.WaitGroup
	write := func() {
		if _, err := log.Append(t.Context(), "a", 0, logtest.Events(1, 1)); !errors.Is(err, eventlog.ErrClosed) {
			t.Errorf("Append = %v; want ErrClosed", err)
		}
	}
	calling.Go(write)
	<-held
	for i := range 3 {
		double.Node(i).Stall()
	}
	double.Node(0).Cut()
	for range 8 {
		calling.Go(write)
	}
	if err := log.Close(); err != nil {
		t.Error(err)
	}
	calling.Wait()
}

func TestHeadPassesOverOtherEvents(t *testing.T) {
	t.Parallel()
	double := esdbdouble.Start(t)
	ours, theirs := open(t, double.URL()+patient), open(t, double.URL()+patient+"&streamPrefix=mcstore2")
	var want eventlog.Position
	for round := range uint64(4) {
		logtest.Write(t, theirs, "a", 100*round, make([]int, 100)...)
		if got, err := ours.Head(t.Context()); got != want || err != nil {
			t.Errorf("round %d: Head = %d, %v; want %d", round, got, err, want)
		}
		if round == 1 {
			want = logtest.Write(t, ours, "a", 0, 10)[0].Position
		}
	}
}

func TestCredentials(t *testing.T) {
	t.Parallel()
	url := esdbdouble.StartSecure(t, "operator", "s3cret/@:?%").URL() + patient
	log := open(t, url)
	want := logtest.Write(t, log, "a", 0, 10)
	logtest.Equal(t, logtest.Follow(t, log, 0).Await(1), want)

	_, err := esdb.Open(t.Context(), strings.Replace(url, "s3cret", "s3cret2", 1))
	if err == nil || errors.Is(err, eventlog.ErrUnavailable) || !strings.Contains(err.Error(), "credentials") || strings.Contains(err.Error(), "s3cret") {
		t.Errorf("Open with a wrong password = %v; want a lasting error about credentials, without them", err)
	}
	untrusting, _, _ := strings.Cut(url, "?")
	if _, err := esdb.Open(t.Context(), untrusting+"?"+patient); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("Open without the authority = %v; want an error about the certificate", err)
	}
	// The double refuses credentials that come in plain text.
	open(t, strings.Replace(esdbdouble.Start(t).URL(), "://", "://operator:s3cret@", 1))
}

package faults_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest/flakynet"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestFaultsOnPostgres(t *testing.T) {
	t.Parallel()
	s := startSite(t, nil)
	t.Run("planted faults are caught", s.testPlantedFaults)
	t.Run("storm", s.testStorm)
	t.Run("SIGTERM drains", s.testDrain)
}

func TestFaultsOnEventStoreDouble(t *testing.T) {
	t.Parallel()
	s := startSite(t, esdbdouble.Start(t))
	t.Run("killed between steps", s.testKilledBetweenSteps)
	t.Run("storm", s.testStorm)
}

func (s *site) testStorm(t *testing.T) {
	seed := *stormSeed
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Logf("seed %d", seed)
	ann, bob := s.newBox(t, "ann"), s.newBox(t, "bob")
	devices := []*device{s.startDevice(t, ann, client.ByLongPoll), s.startDevice(t, bob, client.ByWebSocket)}
	work := startWorkload(t, seed, ann, bob)

	weather := &storm{site: s, t: t, random: rand.New(rand.NewPCG(seed, 0))}
	faults := weather.faults()
	names, count := slices.Sorted(maps.Keys(faults)), 0
	for end := time.Now().Add(*stormLength); count < len(names) || time.Now().Before(end); count++ {
		if count%len(names) == 0 {
			weather.random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		}
		work.awaitProgress(t)
		name := names[count%len(names)]
		t.Logf("%v: %s", time.Duration(now()).Round(time.Millisecond), name)
		faults[name]()
	}
	work.awaitProgress(t)
	work.stop()
	s.awaitReady(t)

	for _, b := range work.boxes {
		if err := b.judge(t); err != nil {
			t.Error(err)
		}
	}
	for _, d := range devices {
		d.converge(t)
	}
	s.verify(t)
	t.Logf("%d faults; %v", count, work)
}

// A storm breaks things and mends them.
type storm struct {
	*site
	t      *testing.T
	random *rand.Rand
}

func (s *storm) faults() map[string]func() {
	faults := map[string]func(){
		"kill -9 of the first node":      func() { s.killNode(s.nodes[0]) },
		"kill -9 of the second node":     func() { s.killNode(s.nodes[1]) },
		"a crash of Postgres":            func() { s.database.crash(s.t) },
		"connections to Postgres cut":    func() { s.breakLink(s.anyNode().toPostgres, (*flakynet.Link).Down) },
		"a stall on the way to Postgres": func() { s.breakLink(s.anyNode().toPostgres, (*flakynet.Link).Stall) },
		"replies of the log lost":        func() { s.loseReplies(s.anyNode().toLog) },
		"a failing blob store":           func() { s.breakBucket(&s.bucket.failing) },
		"a full blob store":              func() { s.breakBucket(&s.bucket.full) },
	}
	if s.double != nil {
		faults["connections to the log cut"] = func() { s.breakLink(s.anyNode().toLog, (*flakynet.Link).Down) }
		faults["a stall on the way to the log"] = func() { s.breakLink(s.anyNode().toLog, (*flakynet.Link).Stall) }
		faults["replies of Postgres lost"] = func() { s.loseReplies(s.anyNode().toPostgres) }
		faults["appends with an unknown outcome"] = s.failAppends
	}
	if *stormLength > 0 {
		faults["kill -9 of both nodes and Postgres"] = s.killEverything
		faults["kill -9 of a node that waits for the log's reply"] = s.killDeafNode
		faults["connections to the log silent for good"] = func() { s.anyNode().toLog.Silence() }
	}
	return faults
}

func (s *storm) anyNode() *node { return s.nodes[s.random.IntN(len(s.nodes))] }

// last lets a fault go on for a while. In the long form, some outlast the store's timeouts.
func (s *storm) last() {
	length := time.Duration(150+s.random.IntN(250)) * time.Millisecond
	if *stormLength > 0 && s.random.IntN(4) == 0 {
		length *= 35
	}
	time.Sleep(length)
}

func (s *storm) killNode(n *node) {
	n.kill()
	s.last()
	s.restart(n)
}

func (s *storm) killEverything() {
	for _, n := range s.nodes {
		n.kill()
	}
	s.database.crash(s.t)
	for _, n := range s.nodes {
		s.restart(n)
	}
}

func (s *storm) killDeafNode() {
	n := s.anyNode()
	n.toLog.StallReplies()
	s.last()
	n.kill()
	n.toLog.Up()
	s.restart(n)
}

func (s *storm) breakLink(link *flakynet.Link, how func(*flakynet.Link)) {
	how(link)
	s.last()
	link.Up()
}

// loseReplies lets requests through and commit, and drops the connections with their answers unheard.
func (s *storm) loseReplies(link *flakynet.Link) {
	link.StallReplies()
	s.last()
	link.Cut()
	link.Up()
}

func (s *storm) failAppends() {
	s.double.FailAppends(esdbdouble.ReplyLost, esdbdouble.AbortedAfterCommit, esdbdouble.AbortedBeforeCommit, esdbdouble.PositionOmitted)
	storetest.Eventually(s.t, "the appends have failed", func() bool { return s.double.PendingFaults() == 0 })
}

func (s *storm) breakBucket(broken *atomic.Bool) {
	broken.Store(true)
	defer broken.Store(false)
	enough := s.bucket.refusals.Load() + 6 // more than one request's attempts
	storetest.Eventually(s.t, "the blob store has refused", func() bool { return s.bucket.refusals.Load() >= enough })
	s.last()
}

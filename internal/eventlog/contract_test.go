package eventlog_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/testkit/logtest"
)

// runContract checks every promise of eventlog.Log, each on a new store.
func runContract(t *testing.T, newStore func(*testing.T) store) {
	t.Parallel()
	for name, test := range map[string]func(*testing.T, store){
		"an empty log":             testEmpty,
		"append and read":          testAppendAndRead,
		"conflicts and repeats":    testConflictsAndRepeats,
		"refused calls":            testRefusedCalls,
		"odd stream names":         testStreamNames,
		"exact bytes":              testExactBytes,
		"bounded batches":          testBoundedBatches,
		"follow from any position": testFollowFromAnyPosition,
		"cancellation and closing": testEndings,
		"racing writers":           testRacingWriters,
		"racing repeats":           testRacingRepeats,
		"no follower skips":        testNoFollowerSkips,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newStore(t))
		})
	}
}

func readStream(t *testing.T, log eventlog.Log, stream string) (all []eventlog.Record) {
	t.Helper()
	for {
		page, err := log.Read(t.Context(), stream, uint64(len(all)), math.MaxInt)
		check(t, err)
		if len(page) == 0 {
			return all
		}
		check(t, logtest.CheckBatch(page))
		all = append(all, page...)
	}
}

func wantHead(t *testing.T, log eventlog.Log, want eventlog.Position) {
	t.Helper()
	if got, err := log.Head(t.Context()); got != want || err != nil {
		t.Errorf("Head = %d, %v; want %d", got, err, want)
	}
}

func testEmpty(t *testing.T, s store) {
	log := s.open()
	wantHead(t, log, 0)
	logtest.Equal(t, readStream(t, log, "a"), nil)
	if got, err := log.Last(t.Context(), "a"); got.Revision != 0 || got.Position != 0 || got.Stream != "" || err != nil {
		t.Errorf("Last = %+v, %v; want the zero Record", got, err)
	}
}

func testAppendAndRead(t *testing.T, s store) {
	writer, reader := s.open(), s.open()
	a := logtest.Write(t, writer, "a", 0, 10, 20, 30)
	wantHead(t, reader, a[2].Position)
	b := logtest.Write(t, writer, "b", 0, 40)
	a = append(a, logtest.Write(t, writer, "a", 3, 50, 60)...)
	wantHead(t, reader, a[4].Position)
	for _, tc := range []struct {
		after uint64
		limit int
		want  []eventlog.Record
	}{{0, 9, a}, {0, 1, a[:1]}, {1, 3, a[1:4]}, {4, 9, a[4:]}, {5, 9, nil}, {6, 9, nil}, {math.MaxUint64, 9, nil}} {
		got, err := reader.Read(t.Context(), "a", tc.after, tc.limit)
		check(t, err)
		logtest.Equal(t, got, tc.want)
	}
	for _, want := range []eventlog.Record{a[4], b[0]} {
		got, err := reader.Last(t.Context(), want.Stream)
		check(t, err)
		logtest.Equal(t, []eventlog.Record{got}, []eventlog.Record{want})
	}
}

func testConflictsAndRepeats(t *testing.T, s store) {
	log, other := s.open(), s.open()
	e, fresh := logtest.Events(4, 10), logtest.Events(1, 10)
	first, err := log.Append(t.Context(), "a", 0, e[:2])
	check(t, err)
	second, err := log.Append(t.Context(), "a", 2, e[2:])
	check(t, err)
	for _, tc := range []struct {
		name, stream string
		expected     uint64
		events       []eventlog.Event
		want         eventlog.Position // zero for a conflict
	}{
		{"the last append again", "a", 2, e[2:], second},
		{"an earlier append again", "a", 0, e[:2], first},
		{"a new stream that exists", "a", 0, fresh, 0},
		{"a past revision", "a", 3, fresh, 0},
		{"a future revision", "a", 5, fresh, 0},
		{"the highest revision", "a", math.MaxUint64, fresh, 0},
		{"a missing stream", "b", 1, fresh, 0},
		{"the same IDs at another revision", "a", 1, e[2:], 0},
		{"the same IDs in another order", "a", 2, []eventlog.Event{e[3], e[2]}, 0},
		{"a repeat with one more event", "a", 2, slices.Concat(e[2:], fresh), 0},
	} {
		got, err := other.Append(t.Context(), tc.stream, tc.expected, tc.events)
		if got != tc.want || tc.want == 0 && !errors.Is(err, eventlog.ErrConflict) || tc.want != 0 && err != nil {
			t.Errorf("%s: Append = %d, %v; want %d (0 is ErrConflict)", tc.name, got, err, tc.want)
		}
	}
	wantHead(t, log, second)
	want := append(logtest.Records("a", 0, e, second), logtest.Write(t, other, "b", 0, 1)...)
	logtest.Equal(t, logtest.Follow(t, other, 0).Await(5), want)
}

func testRefusedCalls(t *testing.T, s store) {
	log, one := s.open(), logtest.Events(1, 1)
	typed := func(name string) []eventlog.Event { return []eventlog.Event{{ID: uuid.New(), Type: name}} }
	largest := eventlog.MaxAppendSize - logtest.Events(1, 0)[0].Size()
	for _, tc := range []struct {
		name, stream string
		events       []eventlog.Event
		want         error
	}{
		{"one byte too many", "a", logtest.Events(1, largest+1), eventlog.ErrTooLarge},
		{"too many in sum", "a", logtest.Events(2, eventlog.MaxAppendSize/2), eventlog.ErrTooLarge},
		{"no events", "a", nil, eventlog.ErrInvalid},
		{"no ID", "a", []eventlog.Event{{Type: "T"}}, eventlog.ErrInvalid},
		{"no type", "a", typed(""), eventlog.ErrInvalid},
		{"a system type", "a", typed("$>"), eventlog.ErrInvalid},
		{"NUL in the type", "a", typed("a\x00"), eventlog.ErrInvalid},
		{"a type that is not UTF-8", "a", typed("\xff"), eventlog.ErrInvalid},
		{"no name", "", one, eventlog.ErrInvalid},
		{"a name that is not UTF-8", "\xff", one, eventlog.ErrInvalid},
		{"a long name", strings.Repeat("n", eventlog.MaxStreamName+1), one, eventlog.ErrInvalid},
	} {
		if _, err := log.Append(t.Context(), tc.stream, 0, tc.events); !errors.Is(err, tc.want) {
			t.Errorf("%s: Append = %v; want %v", tc.name, err, tc.want)
		}
	}
	if _, err := log.Read(t.Context(), "a", 0, 0); !errors.Is(err, eventlog.ErrInvalid) {
		t.Errorf("Read with no limit = %v; want ErrInvalid", err)
	}
	wantHead(t, log, 0)
	want := logtest.Write(t, log, "a", 0, largest)
	logtest.Equal(t, readStream(t, log, "a"), want)
}

func testStreamNames(t *testing.T, s store) {
	log := s.open()
	var all []eventlog.Record
	for _, name := range []string{
		"sip:unit7@example.org", "SIP:UNIT7@example.org", "$all", "$$", "$$a", "a", "a ", "a\x00", "a\nb", "a/b", "a%2Fb",
		"a+b", "a b", "%", `\x61`, `'"{,}`, "NULL", "-", "..", "\u00e9", "e\u0301", "\u0301", "\ufeff", "🚒",
		strings.Repeat("警", 100), strings.Repeat("é", eventlog.MaxStreamName/2),
	} {
		want := logtest.Write(t, log, name, 0, 5)
		logtest.Equal(t, readStream(t, log, name), want)
		all = append(all, want...)
	}
	logtest.Equal(t, logtest.Follow(t, s.open(), 0).Await(len(all)), all)
}

func testExactBytes(t *testing.T, s store) {
	log := s.open()
	var sent, want []eventlog.Event
	for _, data := range [][]byte{nil, {}, {0}, {0xff, 0xfe}, []byte("{ \"b\":1.0,\r\n\"a\":\"\\u0000\" } "), make([]byte, 50_000)} {
		e := eventlog.Event{ID: uuid.New(), Type: "Größe.v1", Data: data}
		want = append(want, e)
		e.Data = bytes.Clone(data)
		sent = append(sent, e)
	}
	position, err := log.Append(t.Context(), "a", 0, sent)
	check(t, err)
	sent[2].Data[0]++ // the buffers are the writer's again
	records := logtest.Records("a", 0, want, position)
	logtest.Equal(t, readStream(t, log, "a"), records)
	logtest.Equal(t, logtest.Follow(t, log, 0).Await(len(want)), records)
}

func testBoundedBatches(t *testing.T, s store) {
	log := s.open()
	want := logtest.Write(t, log, "a", 0, make([]int, 2*eventlog.MaxBatchRecords+1)...)
	for range 11 {
		want = append(want, logtest.Write(t, log, "a", uint64(len(want)), 1_000_000)...)
	}
	logtest.Equal(t, readStream(t, log, "a"), want)
	logtest.Equal(t, logtest.Follow(t, log, 0).Await(len(want)), want)
	logtest.Equal(t, logtest.Follow(t, s.open(), 0).Await(len(want)), want)
}

func testFollowFromAnyPosition(t *testing.T, s store) {
	log, other := s.open(), s.open()
	logtest.Write(t, log, "a", 0, 1, 2, 3)
	logtest.Write(t, other, "b", 0, 4)
	logtest.Write(t, log, "a", 3, 5, 6)
	past := logtest.Follow(t, log, 0).Await(6)
	var followers []*logtest.Follower
	for _, r := range past {
		followers = append(followers, logtest.Follow(t, log, r.Position))
	}
	all := slices.Concat(past, logtest.Write(t, log, "c", 0, 7), logtest.Write(t, other, "c", 1, 8))
	for i, f := range followers {
		logtest.Equal(t, f.Await(len(all)-i-1), all[i+1:])
	}
}

func testEndings(t *testing.T, s store) {
	log := s.open()
	written := logtest.Write(t, log, "a", 0, 1)
	full := errors.New("no room")
	if err := log.Follow(t.Context(), 0, func([]eventlog.Record) error { return full }); !errors.Is(err, full) {
		t.Errorf("Follow = %v; want the error of deliver", err)
	}

	cancelled, cancel := context.WithCancel(t.Context())
	for _, ending := range []struct {
		ctx  context.Context
		end  func()
		want error
	}{{cancelled, cancel, context.Canceled}, {t.Context(), func() { check(t, log.Close()) }, eventlog.ErrClosed}} {
		following, ended := make(chan struct{}), make(chan error)
		go func() {
			ended <- log.Follow(ending.ctx, 0, func([]eventlog.Record) error { close(following); return nil })
		}()
		<-following
		ending.end()
		errs := map[string]error{"Follow": <-ended}
		_, errs["Append"] = log.Append(ending.ctx, "a", 1, logtest.Events(1, 1))
		_, errs["Read"] = log.Read(ending.ctx, "a", 0, 1)
		_, errs["Last"] = log.Last(ending.ctx, "a")
		_, errs["Head"] = log.Head(ending.ctx)
		for call, err := range errs {
			if !errors.Is(err, ending.want) {
				t.Errorf("%s = %v; want %v", call, err, ending.want)
			}
		}
	}
	logtest.Equal(t, readStream(t, s.open(), "a"), written)
}

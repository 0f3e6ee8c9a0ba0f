package vault_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/internal/storage/vault"
)

const chunk, sealedChunk = 65536, 65568

var benchMiB = flag.Int64("payload-mib", 16, "size of the payload in BenchmarkInAndOut")

// spy is a real store whose reads are counted and can be broken off.
type spy struct {
	blobs.Store
	mu       sync.Mutex
	gets     int
	breakOff bool
}

func (s *spy) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gets++
	if s.breakOff {
		return io.NopCloser(iotest.ErrReader(errors.Join(blobs.ErrUnavailable, io.ErrUnexpectedEOF))), nil
	}
	return s.Store.Get(ctx, name, offset, length)
}

type fixture struct {
	*vault.Vault
	t     testing.TB
	dir   string
	store *spy
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func setUp(t testing.TB) fixture {
	dir := t.TempDir()
	store, err := blobs.Open(t.Context(), dir)
	check(t, err)
	master, err := keys.CreateMaster(filepath.Join(t.TempDir(), "master.key"))
	check(t, err)
	ring, err := keys.Open(t.Context(), store, master)
	check(t, err)
	s := &spy{Store: store}
	return fixture{vault.New(s, ring), t, dir, s}
}

func noise(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{1}), size) }

func content(size int64) []byte {
	b, _ := io.ReadAll(noise(size))
	return b
}

func (f fixture) put(data []byte) *vault.Staged {
	f.t.Helper()
	staged, err := f.Stage(f.t.Context(), bytes.NewReader(data))
	check(f.t, err)
	defer staged.Discard()
	check(f.t, staged.Commit(f.t.Context()))
	return staged
}

func (f fixture) get(s *vault.Staged) ([]byte, error) {
	r, err := f.Open(f.t.Context(), s.Name, s.Size)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

func (f fixture) file(s *vault.Staged) string {
	return filepath.Join(f.dir, "payloads", s.Name[:2], s.Name)
}

func (f fixture) stored(s *vault.Staged) []byte {
	b, err := os.ReadFile(f.file(s))
	check(f.t, err)
	return b
}

func (f fixture) wantStored(payloads int) {
	f.t.Helper()
	listed := 0
	for _, err := range f.List(f.t.Context()) {
		check(f.t, err)
		listed++
	}
	drafts, err := os.ReadDir(filepath.Join(f.dir, ".drafts"))
	check(f.t, err)
	if listed != payloads || len(drafts) != 0 {
		f.t.Errorf("got %d payloads and %d drafts, want %d and 0", listed, len(drafts), payloads)
	}
}

func TestRoundTrip(t *testing.T) {
	f := setUp(t)
	for _, size := range []int64{0, 1, chunk - 1, chunk, chunk + 1, 2 * chunk, 3*chunk + 7} {
		want := content(size)
		s := f.put(want)
		got, err := f.get(s)
		if err != nil || !bytes.Equal(got, want) || s.Size != size || s.SHA256 != sha256.Sum256(want) {
			t.Errorf("size %d: read %d bytes, %v; staged size %d, hash %x", size, len(got), err, s.Size, s.SHA256)
		}
		if info, err := f.Stat(t.Context(), s.Name); err != nil || info.Size != size {
			t.Errorf("Stat = %+v, %v; want size %d", info, err, size)
		}
		if size > 32 && bytes.Contains(f.stored(s), want[:32]) {
			t.Errorf("size %d: plaintext is on disk", size)
		}
		check(t, f.Delete(t.Context(), s.Name))
		if _, err := f.get(s); !errors.Is(err, blobs.ErrNotFound) {
			t.Errorf("after Delete got %v, want ErrNotFound", err)
		}
	}
	f.wantStored(0)
}

func TestSeeking(t *testing.T) {
	f, want := setUp(t), content(5*chunk+99)
	s := f.put(want)
	r, err := f.Open(t.Context(), s.Name, s.Size)
	check(t, err)
	defer r.Close()
	before := f.store.gets
	_, err = io.Copy(io.Discard, r)
	if got := f.store.gets - before; err != nil || got != 1 {
		t.Errorf("reading in order took %d requests, %v; want 1", got, err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		from := max(0, random.Int64N(6)*chunk+random.Int64N(5)-2)
		n := random.Int64N(min(2*chunk, s.Size-from) + 1)
		_, err := r.Seek(from-s.Size, io.SeekEnd)
		check(t, err)
		got := make([]byte, n)
		if _, err := io.ReadFull(r, got); err != nil || !bytes.Equal(got, want[from:from+n]) {
			t.Fatalf("%d bytes from %d differ, error %v", n, from, err)
		}
	}
	_, err = r.Seek(0, io.SeekStart)
	check(t, err)
	check(t, iotest.TestReader(r, want))
}

func TestDamageIsDetectedAndHealed(t *testing.T) {
	f, want := setUp(t), content(3*chunk)
	s, other := f.put(want), f.stored(f.put(make([]byte, len(want))))
	flip := func(at int) func([]byte) []byte {
		return func(b []byte) []byte { b[(at+len(b))%len(b)] ^= 1; return b }
	}
	for name, damage := range map[string]func([]byte) []byte{
		"chunk header": flip(0), "chunk length": flip(2), "content": flip(sealedChunk + 99),
		"last tag": flip(3*sealedChunk - 1), "salt": flip(-60), "footer tag": flip(-10), "version": flip(-1),
		"emptied":        func([]byte) []byte { return nil },
		"truncated":      func(b []byte) []byte { return b[:2*sealedChunk] },
		"extended":       func(b []byte) []byte { return append(b, 0) },
		"swapped":        func([]byte) []byte { return other },
		"chunks swapped": func(b []byte) []byte { return slices.Concat(other[:3*sealedChunk], b[3*sealedChunk:]) },
		"reordered": func(b []byte) []byte {
			return slices.Concat(b[sealedChunk:2*sealedChunk], b[:sealedChunk], b[2*sealedChunk:])
		},
	} {
		check(t, os.WriteFile(f.file(s), damage(f.stored(s)), 0o600))
		if got, err := f.get(s); !errors.Is(err, vault.ErrCorrupt) || !bytes.HasPrefix(want, got) {
			t.Errorf("%s: got %d bytes, %v; want only true bytes, then ErrCorrupt", name, len(got), err)
		}
		if got, err := f.get(f.put(want)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%s: after another commit got %d bytes, %v", name, len(got), err)
		}
	}
}

func TestOutageIsNotDamage(t *testing.T) {
	f := setUp(t)
	s := f.put(content(chunk))
	r, err := f.Open(t.Context(), s.Name, s.Size)
	check(t, err)
	defer r.Close()
	f.store.breakOff = true
	if _, err := io.ReadAll(r); !errors.Is(err, blobs.ErrUnavailable) || errors.Is(err, vault.ErrCorrupt) {
		t.Errorf("got %v, want only ErrUnavailable", err)
	}
}

func TestBrokenUploadStoresNothing(t *testing.T) {
	f := setUp(t)
	for _, want := range []error{io.ErrUnexpectedEOF, errors.New("too large")} {
		for _, after := range []int64{0, 10, chunk, chunk + 1} {
			_, err := f.Stage(t.Context(), io.MultiReader(noise(after), iotest.ErrReader(want)))
			if !errors.Is(err, want) || errors.Is(err, blobs.ErrUnavailable) {
				t.Errorf("after %d bytes got %v, want %v", after, err, want)
			}
		}
	}
	s, err := f.Stage(t.Context(), noise(10))
	check(t, err)
	s.Discard()
	if s.Commit(t.Context()) == nil {
		t.Error("Commit after Discard succeeded")
	}
	f.wantStored(0)
}

func TestEqualFilesAreStoredOnce(t *testing.T) {
	f, want := setUp(t), content(2*chunk)
	var racers sync.WaitGroup
	for range 8 {
		s, err := f.Stage(t.Context(), bytes.NewReader(want))
		check(t, err)
		racers.Go(func() {
			commitErr := s.Commit(t.Context())
			if got, err := f.get(s); commitErr != nil || err != nil || !bytes.Equal(got, want) {
				t.Errorf("commit: %v; read %d bytes, %v", commitErr, len(got), err)
			}
		})
	}
	racers.Wait()
	f.wantStored(1)

	s, old := f.put(want), time.Now().Add(-48*time.Hour)
	check(t, os.Chtimes(f.file(s), old, old))
	if info, err := f.Stat(t.Context(), f.put(want).Name); err != nil || info.Committed.Sub(old) < time.Hour {
		t.Errorf("Stat = %+v, %v; want the time of the latest commit", info, err)
	}
	if setUp(t).put(want).Name == s.Name {
		t.Error("another store gives the content the same name")
	}
}

func TestReaderOutlivesDeleteAndCommit(t *testing.T) {
	f, want := setUp(t), content(2*chunk)
	s := f.put(want)
	r, err := f.Open(t.Context(), s.Name, s.Size)
	check(t, err)
	defer r.Close()
	check(t, f.Delete(t.Context(), s.Name))
	f.put(want)
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %d bytes, %v; want %d", len(got), err, len(want))
	}
}

func BenchmarkInAndOut(b *testing.B) {
	f, size := setUp(b), *benchMiB<<20
	b.SetBytes(size)
	b.ReportAllocs()
	for b.Loop() {
		s, err := f.Stage(b.Context(), noise(size))
		check(b, err)
		check(b, s.Commit(b.Context()))
		r, err := f.Open(b.Context(), s.Name, s.Size)
		check(b, err)
		_, err = io.Copy(io.Discard, r)
		check(b, errors.Join(err, r.Close(), f.Delete(b.Context(), s.Name)))
	}
}

package backup

import (
	"bytes"
	"os"
	"testing"

	"mcstore.example/mcstore/internal/storage/keys"
)

// format1 is a backup of made-up messages under a made-up key. Never write these files anew.
func format1(t testing.TB) ([]byte, keys.Master) {
	file, err := os.ReadFile("testdata/format1/backup.tar")
	if err != nil {
		t.Fatal(err)
	}
	master, err := keys.LoadMaster("testdata/format1/master.txt")
	if err != nil {
		t.Fatal(err)
	}
	return file, master
}

func TestFormat1StaysReadable(t *testing.T) {
	file, master := format1(t)
	if got, err := Check(t.Context(), bytes.NewReader(file), master); err != nil || got.Events == 0 || got.Payloads != 1 {
		t.Errorf("got %+v, %v; want events and one payload", got, err)
	}
}

func FuzzCheck(f *testing.F) {
	file, master := format1(f)
	want, _ := Check(f.Context(), bytes.NewReader(file), master)
	f.Add(file)
	f.Add(file[:len(file)/2])
	f.Fuzz(func(t *testing.T, file []byte) {
		if got, err := Check(t.Context(), bytes.NewReader(file), master); err == nil && got.Digest != want.Digest {
			t.Errorf("got %+v, which the store never signed", got)
		}
	})
}

func FuzzParseRecords(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x100123456789abcdef\x00\x00\x00\x08\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x01s\x00\x00\x00\x01T\x00\x00\x00\x02{}"))
	f.Add([]byte("\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, plain []byte) {
		records, err := parseRecords(plain)
		size := 0
		for _, r := range records {
			size += 5*4 + len(r.ID) + 8 + len(r.Stream) + len(r.Type) + len(r.Data)
		}
		if err == nil && size != len(plain) {
			t.Errorf("got records of %d bytes from %d", size, len(plain))
		}
	})
}

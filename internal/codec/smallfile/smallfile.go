// Package smallfile reads files that are held in memory whole, such as keys, tokens and certificates.
// Every read has a limit, so that a wrong path (a backup, a device) gives an error at once.
package smallfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"mcstore.example/mcstore/internal/codec/charset"
)

// MaxTextBytes is the limit of [ReadText]. A system's whole list of authorities fits several times, even in UTF-16.
const MaxTextBytes = 4 << 20

// ErrTooLarge means that there is more to read than the limit.
var ErrTooLarge = errors.New("too large")

// ReadAll reads to the end, unless there are more than limit bytes.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit)
	}
	return data, err
}

// Read returns the bytes of a file, which may be a pipe. Its errors name the file.
func Read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return readAndClose(file, limit)
}

// ReadIn is [Read] for a file under a root.
func ReadIn(root *os.Root, name string, limit int64) ([]byte, error) {
	file, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	return readAndClose(file, limit)
}

func readAndClose(file *os.File, limit int64) ([]byte, error) {
	defer file.Close()
	data, err := ReadAll(file, limit)
	if errors.Is(err, ErrTooLarge) {
		err = &fs.PathError{Op: "read", Path: file.Name(), Err: err}
	}
	return data, err
}

// ReadText returns the [Text] of a file of at most [MaxTextBytes].
func ReadText(path string) ([]byte, error) {
	data, err := Read(path, MaxTextBytes)
	return Text(data), err
}

// Text undoes what editors and shells do to a text file: the result is UTF-8 without a byte-order mark, and its
// lines end in LF. Bytes that are not Unicode stay as they are, since they may be a secret or a comment in a PEM file.
func Text(data []byte) []byte {
	if decoded, err := charset.Decode(data, ""); err == nil {
		data = decoded
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff")) // before other bytes than UTF-8, or left from a first conversion
	for _, lineEnd := range []string{"\r\r\n", "\r\n", "\r"} {
		data = bytes.ReplaceAll(data, []byte(lineEnd), []byte("\n"))
	}
	return data
}

package download

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"sync"
)

// A segment is a stretch of a download: framing, or the body of a part.
type segment struct {
	size int64
	open func() (io.ReadSeekCloser, error)
}

func inMemory(data []byte) segment {
	return segment{int64(len(data)), func() (io.ReadSeekCloser, error) { return unclosed{bytes.NewReader(data)}, nil }}
}

type unclosed struct{ io.ReadSeeker }

func (unclosed) Close() error { return nil }

// A segmentReader reads segments as one seekable whole, and has at most one of them open.
// It is locked because http.ServeContent reads several ranges in a goroutine that can outlive the call.
type segmentReader struct {
	segments []segment
	ends     []int64
	size     int64

	mu       sync.Mutex
	position int64
	current  io.ReadSeekCloser // nil, or open at position
	err      error             // of the first read that failed
	closed   bool
}

func newSegmentReader(segments []segment) *segmentReader {
	r := &segmentReader{segments: segments}
	for _, s := range segments {
		r.size += s.size
		r.ends = append(r.ends, r.size)
	}
	return r
}

func (r *segmentReader) Read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed:
		return 0, io.ErrClosedPipe
	case r.position >= r.size:
		return 0, io.EOF
	}
	n, err := r.readSegment(p)
	r.err = cmp.Or(r.err, err)
	return n, err
}

func (r *segmentReader) readSegment(p []byte) (int, error) {
	i, _ := slices.BinarySearch(r.ends, r.position+1)
	left := r.ends[i] - r.position
	if r.current == nil {
		body, err := r.segments[i].open()
		if err != nil {
			return 0, err
		}
		r.current = body
		if _, err := body.Seek(r.segments[i].size-left, io.SeekStart); err != nil {
			return 0, err
		}
	}
	n, err := r.current.Read(p[:min(int64(len(p)), left)])
	r.position += int64(n)
	switch {
	case int64(n) == left:
		r.leaveSegment()
		return n, nil
	case errors.Is(err, io.EOF):
		return n, io.ErrUnexpectedEOF
	}
	return n, err
}

func (r *segmentReader) leaveSegment() {
	if r.current != nil {
		_ = r.current.Close() // it was only read
		r.current = nil
	}
}

func (r *segmentReader) Seek(offset int64, whence int) (int64, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch whence {
	case io.SeekCurrent:
		offset += r.position
	case io.SeekEnd:
		offset += r.size
	}
	if offset < 0 {
		return 0, errors.New("seek before the start of a payload")
	}
	r.leaveSegment()
	r.position = offset
	return offset, nil
}

// Close returns the error of any read that failed, which http.ServeContent drops.
func (r *segmentReader) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.leaveSegment()
	return r.err
}

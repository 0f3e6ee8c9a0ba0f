package blobs

import (
	"context"
	"crypto/rand"
	"io"
)

// writeProbeBytes is enough to need new blocks of a disk, and to send an S3 draft to TMPDIR.
// They are random, since a file system may compress.
const (
	writeProbeBytes = spoolInMemory + 1
	writeProbeName  = ".write-probe"
)

func (d *directory) CheckWritable(ctx context.Context) error {
	draft, err := d.Stage(ctx, io.LimitReader(rand.Reader, writeProbeBytes))
	if err != nil {
		return err
	}
	defer draft.Discard()
	return unavailable(draft.(*fileDraft).sync())
}

// CheckWritable uploads only at first and after an upload has failed, since a bucket may charge for each and keep it as a version.
func (b *bucket) CheckWritable(ctx context.Context) error {
	draft, err := b.Stage(ctx, io.LimitReader(rand.Reader, writeProbeBytes))
	if err != nil {
		return err
	}
	defer draft.Discard()
	if b.writable.Swap(true) {
		return nil
	}
	if err = draft.(*spool).upload(ctx, writeProbeName, false); err != nil {
		b.writable.Store(false)
	}
	return err
}

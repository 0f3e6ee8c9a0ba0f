package blobs

import (
	"testing"
	"time"
)

// ShortenS3Patience applies to the stores that the test then opens.
func ShortenS3Patience(t *testing.T) {
	usual := s3QuickAnswer
	t.Cleanup(func() { s3QuickAnswer = usual })
	s3QuickAnswer = 100 * time.Millisecond
}

package blobs

import (
	"testing"
	"time"
)

// ShortenS3Timeout applies to the stores that the test then opens.
func ShortenS3Timeout(t *testing.T) {
	usual := s3QuickAnswer
	t.Cleanup(func() { s3QuickAnswer = usual })
	s3QuickAnswer = 100 * time.Millisecond
}

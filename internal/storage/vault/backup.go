package vault

// BlobName is where a payload is in the blob store. The blob is encrypted, so a backup copies it as it is.
func BlobName(name string) (string, error) {
	if err := checkName(name); err != nil {
		return "", err
	}
	return blobName(name), nil
}

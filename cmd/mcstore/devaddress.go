package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

// devURLFile, in the data directory, holds the address of a running `mcstore dev`.
const devURLFile = "dev-url"

// publishDevURL writes the address where the other commands look for it. Call withdraw when the store stops.
func publishDevURL(dataDir, address string) (withdraw func(), err error) {
	path := filepath.Join(dataDir, devURLFile)
	err = writeWhole(path, true, func(file io.Writer) error {
		_, err := fmt.Fprintln(file, address)
		return err
	})
	return func() {
		if current, _ := findDevURL(dataDir); current == address { // or another node has the directory now
			_ = os.Remove(path) // one that is left names an address at which nothing answers
		}
	}, err
}

// findDevURL returns "" if no `mcstore dev` has left its address in a directory that can be read.
func findDevURL(dataDir string) (string, error) {
	path := filepath.Join(dataDir, devURLFile)
	text, err := smallfile.ReadText(path)
	if errors.Is(err, smallfile.ErrTooLarge) {
		return "", err
	}
	address := strings.TrimSpace(string(text))
	if address == "" {
		return "", nil
	}
	// A token goes there, and the directory may be one that somebody else made.
	if store, err := url.Parse(address); err != nil || requireLoopback("", net.JoinHostPort(store.Hostname(), "0")) != nil {
		return "", fmt.Errorf("%s does not hold an address on this machine: delete it, or give --url", path)
	}
	return address, nil
}

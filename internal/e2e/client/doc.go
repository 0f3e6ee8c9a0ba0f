// Package client tests the Go client, and the commands built on it, against whole nodes.
package client

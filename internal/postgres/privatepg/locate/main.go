// Command locate prints the folder of the PostgreSQL that a new store would run, or nothing if none is installed.
// The Makefile asks it, so that it looks in the same places as the store does.
package main

import (
	"context"
	"fmt"

	"mcstore.example/mcstore/internal/postgres/privatepg"
)

func main() { fmt.Print(privatepg.Installed(context.Background())) }

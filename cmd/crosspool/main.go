// Command crosspool runs a market of weighted pools for transport capacity, and
// trades on one.
package main

import "github.com/crosspool/crosspool/internal/cli"

// version may be set at build time with -ldflags "-X main.version=v1.2.3".
var version string

func main() {
	cli.Version = version
	cli.Main()
}

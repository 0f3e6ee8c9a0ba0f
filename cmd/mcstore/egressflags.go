package main

import (
	"fmt"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/network/contentserver"
	"mcstore.example/mcstore/internal/network/egress"
)

// egressFlags adds the repeatable flag that lists the origins of one kind of peer, and under a prefix
// the credentials to show them. The result completes c once they are parsed.
func egressFlags(flags *pflag.FlagSet, c *egress.Config, originFlag, prefix, peers string) (finish func() error) {
	origins := flags.StringArray(originFlag, nil, "`ORIGIN`, as https://HOST[:PORT], of "+peers+" that the store may connect to (repeatable)")
	credentialFlags(flags, c, prefix, peers)
	return func() (err error) {
		if c.Origins, err = egress.ParseOrigins(*origins); err != nil {
			return fmt.Errorf("--%s: %w", originFlag, err)
		}
		return nil
	}
}

// contentServerFlags is egressFlags for content servers, whose links come from users and so may be limited to a path.
func contentServerFlags(flags *pflag.FlagSet, c *contentserver.Config) (finish func() error) {
	prefixes := flags.StringArray("content-server", nil, "`URL`, as https://HOST[:PORT][/PATH], at or below which the store may fetch files from a content server (repeatable)")
	flags.BoolVar(&c.RefuseUserLinks, "refuse-user-links", false, "fetch only the files whose links a server deposited, and none that a user gave over HTTP or SIP")
	credentialFlags(flags, &c.Egress, "fetch", "content servers")
	return func() (err error) {
		if c.Egress.Origins, err = egress.ParsePrefixes(*prefixes); err != nil {
			return fmt.Errorf("--content-server: %w", err)
		}
		return nil
	}
}

// credentialFlags adds, under a prefix, the flags that say how the store and one kind of peer know each other.
func credentialFlags(flags *pflag.FlagSet, c *egress.Config, prefix, peers string) {
	flags.StringVar(&c.BearerFile, prefix+"-token-file", "", "`FILE` of the bearer token to send to "+peers+", read at each request")
	flags.StringVar(&c.CAFile, prefix+"-ca", "", "PEM `FILE` of the authorities to trust for "+peers+" (default the system's)")
	flags.StringVar(&c.CertFile, prefix+"-cert", "", "PEM `FILE` of the client certificate to show to "+peers)
	flags.StringVar(&c.KeyFile, prefix+"-key", "", "PEM `FILE` of the key of --"+prefix+"-cert")
}

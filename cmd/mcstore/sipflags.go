package main

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/sipctl"
)

func sipFlags(flags *pflag.FlagSet, c *app.SIPConfig) (finish func() error) {
	flags.StringVar(&c.Listen, "sip", "", "`HOST:PORT` for SIP over UDP and TCP (default no SIP)")
	flags.StringVar(&c.ListenTLS, "sip-tls", "", "`HOST:PORT` for SIP over TLS")
	flags.StringVar(&c.TLS.Cert, "sip-tls-cert", "", "PEM `FILE` of the certificate chain for --sip-tls, read again when it changes")
	flags.StringVar(&c.TLS.Key, "sip-tls-key", "", "PEM `FILE` of the key of --sip-tls-cert")
	flags.StringVar(&c.TLS.ClientCA, "sip-tls-client-ca", "", "PEM `FILE` of authorities; a peer on --sip-tls must then show a certificate from one")
	flags.StringVar(&c.Host, "sip-host", "", "`NAME` of this server in Via, Route and Warning (default the listener's address, or the machine's name)")
	peers := flags.StringArray("sip-peer", nil, "`ADDRESS` or network, as 10.1.0.0/24, of the SIP core, whose asserted identities are believed (repeatable)")
	flags.StringVar(&c.NextHop, "sip-next-hop", "", "`HOST:PORT` to which messages are forwarded; put udp://, tcp:// or tls:// before it to use only that")
	flags.StringVar(&c.NextHopTLS.CAFile, "sip-next-hop-ca", "", "PEM `FILE` of the authorities to trust for the next hop (default the system's)")
	flags.StringVar(&c.NextHopTLS.CertFile, "sip-next-hop-cert", "", "PEM `FILE` of the client certificate to show to the next hop")
	flags.StringVar(&c.NextHopTLS.KeyFile, "sip-next-hop-key", "", "PEM `FILE` of the key of --sip-next-hop-cert")
	flags.BoolVar(&c.ForwardPublish, "sip-forward-publish", false, "let the next hop answer a service authorisation by PUBLISH, and bind the user if it accepts")
	flags.BoolVar(&c.ForwardUnstored, "sip-forward-unstored", false, "forward a message that cannot be stored, instead of refusing it; emergency traffic always is")
	optionalLimitFlag(flags, &c.MaxFileBytes, "sip-max-file-size", sizeUnit, "largest file that a user may distribute (default no limit)")
	limitFlag(flags, &c.MaxBodyBytes, "sip-max-body-size", sipctl.DefaultMaxBodyBytes, sizeUnit, "largest body of a SIP request")
	limitFlag(flags, &c.MaxRequests, "sip-max-requests", sipctl.DefaultMaxRequests, countUnit, "most SIP requests under way; as many again are kept for emergency traffic")
	profile := flags.String("default-profile", "", "TS 24.484 user profile `FILE` for users who have none (default one that allows no storage)")
	flags.BoolVar(&c.EnforceChoices, "enforce-storage-choices", false, "refuse a deposit by an MCData server that the user's profile and choice do not cover")

	return func() error {
		switch {
		case c.NextHop != "" && !c.Enabled():
			return errors.New("--sip-next-hop needs --sip or --sip-tls")
		case c.ForwardPublish && c.NextHop == "":
			return errors.New("--sip-forward-publish needs --sip-next-hop")
		}
		if len(*peers) > 0 {
			c.Peers = nil
		}
		for _, text := range *peers {
			peer, err := parsePeer(strings.TrimSpace(text))
			if err != nil {
				return fmt.Errorf("--sip-peer %q: write it as an IP address, or a network such as 10.1.0.0/24", text)
			}
			c.Peers = append(c.Peers, peer)
		}
		if *profile != "" {
			loaded, err := readProfile(*profile)
			if err != nil {
				return fmt.Errorf("--default-profile: %w", err)
			}
			c.DefaultProfile = loaded.Profile
		}
		return nil
	}
}

func parsePeer(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Unmap().Prefix(address.Unmap().BitLen())
	}
	return netip.ParsePrefix(text)
}

// confineSIP keeps the SIP side of `mcstore dev` on this machine, all of which it trusts unless --sip-peer says otherwise.
func confineSIP(c *app.SIPConfig) error {
	c.Peers = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	for _, setting := range [][2]string{{"--sip", c.Listen}, {"--sip-tls", c.ListenTLS}, {"--sip-next-hop", hopAddress(c.NextHop)}} {
		if setting[1] != "" {
			if err := requireLoopback(setting[0], setting[1]); err != nil {
				return err
			}
		}
	}
	return nil
}

// hopAddress is a SIP address without its transport.
func hopAddress(hop string) string {
	if _, address, found := strings.Cut(hop, "://"); found {
		return address
	}
	return hop
}

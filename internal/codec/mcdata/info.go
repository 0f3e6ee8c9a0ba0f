package mcdata

import (
	"cmp"
	"fmt"
	"strings"
)

const (
	infoRoot           = "mcdatainfo"
	infoNamespace      = "urn:3gpp:ns:mcdataInfo:1.0"
	accessTokenElement = "mcdata-access-token"
	objectIDElement    = "msgstore-object-id"
)

// Values of [Info.RequestType].
const (
	RequestOneToOneSDS    = "one-to-one-sds"
	RequestGroupSDS       = "group-sds"
	RequestOneToOneFD     = "one-to-one-fd"
	RequestGroupFD        = "group-fd"
	RequestStorageControl = "store-comms-in-msgstore-ctrl-req"
)

// Switch is a yes or a no that may be absent.
type Switch byte

// The states of a Switch.
const (
	Unset Switch = iota
	On
	Off
)

// Info is an mcdata-info document (TS 24.282 annex D.1). A field that is zero is absent.
type Info struct {
	AccessToken    string // a secret: never log or store it
	RequestType    string
	RequestURI     string
	CallingUserID  string
	CalledPartyID  string
	CallingGroupID string
	Alert          Switch
	OriginatedBy   string
	ClientID       string
	ControllerPSI  string

	// The rest are written inside anyExt.
	Emergency             Switch
	ImminentPeril         Switch
	FunctionalAlias       string
	CalledFunctionalAlias string
	MultipleDevices       Switch
	StoreAllPrivate       Switch
	StoreAllGroups        Switch
	StoreSpecificPrivate  Switch
	StoreSpecificGroups   Switch

	// TS 23.282 has these two, and TS 24.282 no element for them: their names are this store's own.
	DepositFile Switch // deposit-file-ind
	ObjectID    string // msgstore-object-id
}

// infoField ties an element to its field, which is either text or a switch.
type infoField struct {
	name    string
	wrapper string // the child that holds the value, if there is one
	text    *string
	state   *Switch
	enables bool // the switch is spelled enable and disable
}

// fields lists the children of mcdata-Params in the schema's order, and those of its anyExt.
func (i *Info) fields() (params, extensions []infoField) {
	const str, uri, boolean = "mcdataString", "mcdataURI", "mcdataBoolean"
	params = []infoField{
		{name: accessTokenElement, wrapper: str, text: &i.AccessToken},
		{name: "request-type", text: &i.RequestType},
		{name: "mcdata-request-uri", wrapper: uri, text: &i.RequestURI},
		{name: "mcdata-calling-user-id", wrapper: uri, text: &i.CallingUserID},
		{name: "mcdata-called-party-id", wrapper: uri, text: &i.CalledPartyID},
		{name: "mcdata-calling-group-id", wrapper: uri, text: &i.CallingGroupID},
		{name: "alert-ind", wrapper: boolean, state: &i.Alert},
		{name: "originated-by", wrapper: uri, text: &i.OriginatedBy},
		{name: "mcdata-client-id", wrapper: str, text: &i.ClientID},
		{name: "mcdata-controller-psi", wrapper: uri, text: &i.ControllerPSI},
	}
	extensions = []infoField{
		{name: "emergency-ind", state: &i.Emergency},
		{name: "imminentperil-ind", state: &i.ImminentPeril},
		{name: "functional-alias-URI", wrapper: uri, text: &i.FunctionalAlias},
		{name: "called-functional-alias-URI", wrapper: uri, text: &i.CalledFunctionalAlias},
		{name: "multiple-devices-ind", state: &i.MultipleDevices},
		{name: "store-all-private-comms-in-msgstore", state: &i.StoreAllPrivate},
		{name: "store-all-group-comms-in-msgstore", state: &i.StoreAllGroups},
		{name: "store-specific-private-comms-in-msgstore", state: &i.StoreSpecificPrivate, enables: true},
		{name: "store-specific-group-comms-in-msgstore", state: &i.StoreSpecificGroups, enables: true},
		{name: "deposit-file-ind", state: &i.DepositFile},
		{name: objectIDElement, text: &i.ObjectID},
	}
	return params, extensions
}

// DecodeInfo reads an mcdata-info document. The label is the charset parameter of its media type, if any.
// Elements may have any prefix and order, sit inside anyExt or not, and have a wrapper or not.
//
// The error wraps [ErrEncrypted] or [ErrMalformed]. Fields that could be read are set even then.
func DecodeInfo(data []byte, label string) (Info, error) {
	root, err := parseXML(data, label, infoRoot)
	if err != nil {
		return Info{}, err
	}
	var info Info
	params, extensions := info.fields()
	err = root.checkClear()
	for _, field := range append(params, extensions...) {
		err = cmp.Or(err, field.set(root.child(field.name).value()))
	}
	return info, err
}

func (f infoField) set(value string) error {
	if f.text != nil {
		*f.text = value
		return nil
	}
	switch strings.ToLower(value) {
	case "":
	case "true", "1", "enable":
		*f.state = On
	case "false", "0", "disable":
		*f.state = Off
	default:
		on, off := f.spellings()
		return fmt.Errorf("%w: %s is %.40q, not %s or %s", ErrMalformed, f.name, value, on, off)
	}
	return nil
}

func (f infoField) spellings() (on, off string) {
	if f.enables {
		return "enable", "disable"
	}
	return "true", "false"
}

// Encode writes the document in UTF-8.
func (i Info) Encode() []byte {
	params, extensions := i.fields()
	return document(infoRoot, infoNamespace, tag("mcdata-Params", markupOf(params), tag("anyExt", markupOf(extensions))))
}

func markupOf(fields []infoField) string {
	var markup strings.Builder
	for _, f := range fields {
		var value string
		switch on, off := f.spellings(); {
		case f.text != nil:
			value = escape(*f.text)
		case *f.state == On:
			value = on
		case *f.state == Off:
			value = off
		}
		if f.wrapper == "" || value == "" {
			markup.WriteString(tag(f.name, value))
		} else {
			fmt.Fprintf(&markup, `<%s type="Normal">%s</%[1]s>`, f.name, tag(f.wrapper, value))
		}
	}
	return markup.String()
}

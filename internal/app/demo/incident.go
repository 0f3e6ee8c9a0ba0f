package demo

import "time"

// The made-up users, their groups, and those who act for them.
const (
	Commander  = "sip:incident-command@fire.example"
	engine     = "sip:engine-4@fire.example"
	signaller  = "sip:signaller@rail.example"
	patrol     = "sip:patrol-12@police.example"
	dispatcher = "sip:dispatcher@fire.example" // has a grant, and no box

	fireground = "sip:depot-fire@fire.example"
	cordon     = "sip:cordon@police.example"

	mcdataServer = "sip:mcdata-server@fire.example"
	admin        = "demo-admin"
)

var (
	users  = []string{Commander, engine, signaller, patrol}
	groups = map[string][]string{fireground: {Commander, engine, signaller}, cordon: {Commander, patrol}}
)

// Length is how long the incident lasts.
const Length = 44 * time.Minute

// A step is something that happens some minutes into the incident.
type step struct {
	minute float64
	do     action
}

var (
	callOut     = message{from: Commander, to: fireground, text: "Made-up incident: smoke reported at the goods depot, shed 2. Engine 4 respond."}
	isolate     = message{from: Commander, to: signaller, text: "Request isolation of the overhead line, sidings 1 to 3."}
	isolated    = message{from: signaller, to: Commander, text: "Sidings 1 to 3 isolated and earthed. Main line at caution."}
	cylinders   = message{from: engine, to: fireground, text: "Gas cylinders in shed 2. All crews withdraw to 200 m.", emergency: true}
	nothingHeld = message{from: signaller, to: Commander, text: "Depot records show nothing hazardous in shed 2."}
)

var incident = []step{
	{0, allowStorage},
	{1, keepFor(Commander, 3650, "Made-up: incident logs are kept for ten years")},
	{2, callOut.send},
	{2.3, callOut.receipt(engine, "delivered")},
	{2.6, callOut.receipt(engine, "displayed")},
	{4, grantRead(Commander, dispatcher, "Made-up: control room follows the incident")},
	{9, message{from: engine, to: fireground, text: "On scene. Smoke from the roof, overhead line still live.", photo: "shed-2.png"}.send},
	{9.5, readAll(Commander)},
	{10, isolate.send},
	{10.4, isolate.receipt(signaller, "displayed")},
	{10.8, message{from: Commander, to: cordon, text: "Please close Depot Road at both ends."}.send},
	{14, isolated.send},
	{14.5, nothingHeld.send},
	{14.8, readAll(Commander)},
	{16, message{from: patrol, to: cordon, text: "Depot Road closed. Diversion by Canal Street."}.send},
	{17, readAll(signaller)},
	{21, cylinders.send},
	{21.1, cylinders.receipt(Commander, "displayed")},
	{21.2, readAll(Commander)},
	{21.4, message{from: Commander, to: fireground, text: "Withdrawal confirmed. Roll call at gate 4."}.send},
	{21.7, message{from: Commander, to: cordon, text: "Cylinders involved. Widen the cordon to 200 m."}.send},
	{22.3, message{from: Commander, to: signaller, text: "Stop all traffic on the main line."}.send},
	{22.8, message{from: signaller, to: Commander, text: "Main line blocked in both directions."}.send},
	{24, message{from: engine, to: fireground, text: "Roll call complete. Five of five, no injuries."}.send},
	{24.5, readAll(Commander)},
	{25, readAll(engine)},
	{29, message{from: patrol, to: cordon, text: "Cordon at 200 m. Twelve houses evacuated."}.send},
	{31, nothingHeld.delete(Commander)},
	{34, file(Commander, "Rail isolation", isolate, isolated)},
	{35, cylinders.flag(Commander, `\Flagged`)},
	{38, message{from: Commander, to: fireground, text: "Gate 4 is closed. Cooling from the north side."}.send},
	{43, hold(Commander, "Made-up inquiry 17", "Made-up: why the cylinders were not on the depot's records")},
}

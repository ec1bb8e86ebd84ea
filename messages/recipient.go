package messages

// RecipientRequest asks whether an account could use what is paid to it.
type RecipientRequest struct {
	Account string `json:"account"`
}

// Normalize implements [Request].
func (r *RecipientRequest) Normalize() error {
	return asError(requireName("account", &r.Account, Name))
}

// Recipient is what a node knows of an account that is about to be paid.
type Recipient struct {
	OK      bool   `json:"ok"`
	Account string `json:"account"`
	// NoKey is set if the market has accounts, and the node's market file does not
	// list this one.
	NoKey bool `json:"no_key"`
}

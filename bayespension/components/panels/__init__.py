"""What the salary and transition models share: members' histories, as spells."""

"""What rests on ball arithmetic: certificates, high precision, and machine coefficients."""

// Eight spins in a chain, released from a domain wall: four Trotter steps of the XXZ model.
OPENQASM 2.0;
include "qelib1.inc";

gate bond(xy, zz) a, b {
  h a; h b; cx a, b; rz(xy) b; cx a, b; h a; h b;
  sdg a; sdg b; h a; h b; cx a, b; rz(xy) b; cx a, b; h a; h b; s a; s b;
  cx a, b; rz(zz) b; cx a, b;
}

qreg q[8];
creg c[8];

x q[0]; x q[1]; x q[2]; x q[3];

bond(0.4, 0.2) q[0], q[1];
bond(0.4, 0.2) q[2], q[3];
bond(0.4, 0.2) q[4], q[5];
bond(0.4, 0.2) q[6], q[7];
bond(0.4, 0.2) q[1], q[2];
bond(0.4, 0.2) q[3], q[4];
bond(0.4, 0.2) q[5], q[6];

bond(0.4, 0.2) q[0], q[1];
bond(0.4, 0.2) q[2], q[3];
bond(0.4, 0.2) q[4], q[5];
bond(0.4, 0.2) q[6], q[7];
bond(0.4, 0.2) q[1], q[2];
bond(0.4, 0.2) q[3], q[4];
bond(0.4, 0.2) q[5], q[6];

bond(0.4, 0.2) q[0], q[1];
bond(0.4, 0.2) q[2], q[3];
bond(0.4, 0.2) q[4], q[5];
bond(0.4, 0.2) q[6], q[7];
bond(0.4, 0.2) q[1], q[2];
bond(0.4, 0.2) q[3], q[4];
bond(0.4, 0.2) q[5], q[6];

bond(0.4, 0.2) q[0], q[1];
bond(0.4, 0.2) q[2], q[3];
bond(0.4, 0.2) q[4], q[5];
bond(0.4, 0.2) q[6], q[7];
bond(0.4, 0.2) q[1], q[2];
bond(0.4, 0.2) q[3], q[4];
bond(0.4, 0.2) q[5], q[6];

measure q -> c;

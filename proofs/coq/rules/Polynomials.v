(** Polynomials with whole coefficients, and lengths of time that depend on the parameter.

    On an interval, write α = (low + high·z)/(1+z) with z > 0. Bernstein's test then says only that
    a polynomial in z has no negative coefficient. *)
From Replicheck Require Export algorithms.Arithmetic.

Definition inhabited {A} (l : list A) := match l with [] => false | _ => true end.

(** The coefficients, from the constant on. *)
Definition poly := list Z.
Fixpoint padd (p q : poly) : poly :=
  match p, q with [], _ => q | _, [] => p | a :: p, b :: q => (a + b)%Z :: padd p q end.
Definition pscale (k : Z) (p : poly) : poly := map (Z.mul k) p.
Definition pneg := pscale (-1).
Definition psub p q := padd p (pneg q).
Fixpoint pmul (p q : poly) : poly :=
  match p with [] => [] | a :: p => padd (pscale a q) (0%Z :: pmul p q) end.

Definition no_minus (p : poly) := forallb (Z.leb 0) p.
Definition above_zero (p : poly) := no_minus p && existsb (Z.ltb 0) p.
Definition ple p q := no_minus (psub q p).

(** A length of time, in ticks at the two ends of the interval. *)
Definition extent := (Z * Z)%type.
Definition no_time : extent := (0, 0)%Z.
Definition eadd (a b : extent) : extent := (fst a + fst b, snd a + snd b)%Z.
Definition eneg (a : extent) : extent := (- fst a, - snd a)%Z.
Definition ptimes (p : poly) (l : extent) := padd (pscale (fst l) p) (0%Z :: pscale (snd l) p).

(** The length is above 0 inside the interval, or it is at least 0 and [or_zero] is set. *)
Definition ahead (l : extent) (or_zero : bool) :=
  if (0 <=? fst l)%Z then if (0 <=? snd l)%Z then or_zero || (0 <? fst l + snd l)%Z else false
  else false.

Section Values.
Variables z unit : R.
Hypotheses (Z_pos : 0 < z) (Unit : 0 < unit).
Fixpoint peval (p : poly) := match p with [] => 0 | a :: p => IZR a + z * peval p end.
Definition size (l : extent) := (IZR (fst l) + IZR (snd l) * z) * unit.

Lemma padd_eval p : forall q, peval (padd p q) = peval p + peval q.
Proof. induction p; intros [|b q]; simpl; rewrite ?plus_IZR, ?IHp; ring. Qed.

Lemma pscale_eval k p : peval (pscale k p) = IZR k * peval p.
Proof. unfold pscale. induction p; simpl; rewrite ?mult_IZR, ?IHp; ring. Qed.

Lemma pneg_eval p : peval (pneg p) = - peval p.
Proof. unfold pneg. rewrite pscale_eval. ring. Qed.

Lemma psub_eval p q : peval (psub p q) = peval p - peval q.
Proof. unfold psub. rewrite padd_eval, pneg_eval. ring. Qed.

Lemma pmul_eval p q : peval (pmul p q) = peval p * peval q.
Proof.
  induction p; cbn [pmul peval]; [ring|].
  rewrite padd_eval, pscale_eval. cbn [peval]. rewrite IHp. ring.
Qed.

Lemma ptimes_eval p l : peval (ptimes p l) = peval p * (IZR (fst l) + IZR (snd l) * z).
Proof. unfold ptimes. rewrite padd_eval. cbn [peval]. rewrite !pscale_eval. ring. Qed.

Lemma no_minus_eval p : no_minus p = true -> 0 <= peval p.
Proof. induction p; simpl; [lra|]. intros [?%Z.leb_le%IZR_le ?%IHp]%andb_true_iff. nra. Qed.

Lemma above_zero_eval p : above_zero p = true -> 0 < peval p.
Proof.
  unfold above_zero. rewrite andb_true_iff. induction p as [|a p IH]; simpl; [easy|].
  intros [[?%Z.leb_le%IZR_le Rest]%andb_true_iff [?%Z.ltb_lt%IZR_lt|Later]%orb_true_iff].
  - apply no_minus_eval in Rest. nra.
  - specialize (IH (conj Rest Later)). nra.
Qed.

Lemma ple_eval p q : ple p q = true -> peval p <= peval q.
Proof. intros H%no_minus_eval. rewrite psub_eval in H. lra. Qed.

Lemma size_add a b : size (eadd a b) = size a + size b.
Proof. unfold size. simpl. rewrite !plus_IZR. ring. Qed.

Lemma size_neg a : size (eneg a) = - size a.
Proof. unfold size. simpl. rewrite !opp_IZR. ring. Qed.

Lemma size_zero : size no_time = 0.
Proof. unfold size. simpl. ring. Qed.

Lemma ahead_size l or_zero :
  ahead l or_zero = true -> 0 <= size l /\ (or_zero = true \/ 0 < size l).
Proof.
  unfold ahead, size.
  destruct (Z.leb_spec 0 (fst l)) as [A|], (Z.leb_spec 0 (snd l)) as [B|]; try easy.
  apply IZR_le in A, B. intros H. split; [apply Rmult_le_pos; nra|].
  apply orb_true_iff in H as [|H%Z.ltb_lt%IZR_lt]; [now left|right]. rewrite plus_IZR in H.
  apply Rmult_lt_0_compat; [|easy]. destruct A; nra.
Qed.
End Values.

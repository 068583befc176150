(** The checker for the gap model: a few inequalities between polynomials for each state.

    The bound is P/Q. A polynomial of the potential stands for Q times an amount, in ticks. *)
From Replicheck Require Export rules.Pieces rules.GapModel.

Record entry := Entry { phi_of : poly; warm_of : poly; cold_of : poly }.
Record gap_potential := GapPotential { refund_of : poly; entries : list (reaction * entry) }.

Section Checker.
Variables (t : table) (s : piece) (P Q : poly) (potential : gap_potential).
Notation transfer := (whole s t).
Notation refund := (refund_of potential).
Notation entry_of := (assoc reaction_dec (entries potential)).

Definition at_state q (test : entry -> bool) :=
  match entry_of q with Some e => test e | None => false end.
Definition gain e e' online offline :=
  padd (psub (ptimes P offline) (ptimes Q online)) (psub (phi_of e) (phi_of e')).

Definition check_short e online offline e' :=
  let g := gain e e' online offline in
  let w := psub (padd g (warm_of e')) (ptimes Q offline) in
  ple [] g && ple (cold_of e) (padd g (cold_of e'))
  && (ple refund (padd g (cold_of e')) || ple (warm_of e) w && ple refund w).
Definition check_long e online e' :=
  let g := gain e e' online transfer in
  ple [] g && ple (cold_of e) (padd g (cold_of e')) && ple refund (padd g (cold_of e')).
Definition check_first e' :=
  let g := gain (Entry [] [] []) e' transfer transfer in
  ple [] g && ple refund (padd g (warm_of e')).
Definition check_ending e d :=
  ple [] (ptimes Q d) && ple (ptimes Q d) (phi_of e) && ple (ptimes Q transfer) (phi_of e)
  && ple (cold_of e) (phi_of e) && ple (warm_of e) (padd (phi_of e) (ptimes Q transfer)).

(** A long gap pays for max(d, λ), so it is tested with both. *)
Definition check_state w q e :=
  let d := extent_of s q in
  let after hit came := at_state (look_up t q w hit came) in
  [ check_ending e d;
    after true true (check_short e no_time no_time);
    ple (ptimes Q transfer) (ptimes Q d) || after false true (check_short e (eadd d transfer) d);
    after true false (check_long e d) && after true false (check_long e transfer);
    after false false (check_long e (eadd d transfer))
    && after false false (check_long e (eadd transfer transfer)) ].
Definition check_start w :=
  [ ple (ptimes Q (eadd transfer transfer)) (ptimes P transfer);
    at_state (look_up t no_reaction w true false) (fun e => ple (phi_of e) refund);
    at_state (look_up t no_reaction w false false) check_first ].

Definition all := forallb (fun b : bool => b).
Definition check_gaps := forallb (fun w =>
  all (check_start w) && forallb (fun '(q, e) => all (check_state w q e)) (entries potential))
  [false; true].

(** * Soundness *)

Variables (lam alpha z unit c : R).
Hypotheses (Lam : 0 < lam) (At : coordinates s t lam alpha z unit).
Hypotheses (Q_pos : 0 < peval z Q) (Bound : peval z P = c * peval z Q).
Notation size := (size z unit).

Definition worth a := peval z a * unit / peval z Q.

Lemma worth_nil : worth [] = 0.
Proof. unfold worth. simpl. lra. Qed.

Lemma worth_add a b : worth (padd a b) = worth a + worth b.
Proof. unfold worth. rewrite padd_eval. lra. Qed.

Lemma worth_sub a b : worth (psub a b) = worth a - worth b.
Proof. unfold worth. rewrite psub_eval. lra. Qed.

Lemma worth_Q l : worth (ptimes Q l) = size l.
Proof. unfold worth, Polynomials.size. rewrite ptimes_eval. field. lra. Qed.

Lemma worth_P l : worth (ptimes P l) = c * size l.
Proof. unfold worth, Polynomials.size. rewrite ptimes_eval, Bound. field. lra. Qed.

Lemma ple_worth a b : ple a b = true -> worth a <= worth b.
Proof.
  intros H%(ple_eval z (Z_pos At)). pose proof (Unit At).
  apply Rmult_le_compat_r; [now apply Rlt_le, Rinv_0_lt_compat|nra].
Qed.

Definition listed q := exists e, entry_of q = Some e.
Definition read (f : entry -> poly) q :=
  match entry_of q with Some e => worth (f e) | None => 0 end.

(** Turn the tests that have passed into inequalities between amounts, and conclude. *)
Ltac conclude :=
  unfold at_state, check_short, check_long, check_first, check_ending, gain in *;
  repeat match goal with
  | H : _ && _ = true |- _ => apply andb_true_iff in H as [? ?]
  | H : _ || _ = true |- _ => apply orb_true_iff in H as [H|H]
  | H : match ?x with _ => _ end = true |- _ => destruct x; [|discriminate]
  | H : ple _ _ = true |- _ =>
      apply ple_worth in H; cbn [phi_of] in H;
      repeat first [rewrite worth_Q in H|rewrite worth_P in H
                   |rewrite worth_sub in H|rewrite worth_add in H];
      rewrite ?worth_nil, ?size_add, ?size_zero, ?(Whole At), ?(Extent At) in H
  end; repeat split; eauto; try piecewise.

Lemma all_nth l n : all l = true -> nth n l true = true.
Proof.
  unfold all. rewrite forallb_forall. intros All.
  destruct (nth_in_or_default n l true); [now apply All|easy].
Qed.

Hypothesis Checked : check_gaps = true.

Lemma checked_both w : all (check_start w) = true /\
  forall q e, entry_of q = Some e -> all (check_state w q e) = true.
Proof.
  unfold check_gaps in Checked. rewrite forallb_forall in Checked.
  destruct (andb_prop _ _ (Checked w ltac:(destruct w; simpl; auto))) as [? Each].
  split; [easy|]. rewrite forallb_forall in Each. now intros q e I%assoc_in%Each.
Qed.

Ltac start_test w n :=
  pose proof (all_nth _ n (proj1 (checked_both w))) as Test; cbn [nth check_start] in Test.
Ltac state_test w E n :=
  pose proof (all_nth _ n (proj2 (checked_both w) _ _ E)) as Test;
  cbn [nth check_state] in Test; rewrite E.

Theorem gap_checker_is_sound : bounded lam (table_rule t lam alpha) false c.
Proof.
  apply (gap_model_is_sound _ _ _ (worth refund) listed (read phi_of) (read warm_of)
    (read cold_of));
    [easy|].
  split; unfold first_ok, short_ok, long_ok, first_state, span, listed, read;
    cbn [react blank table_rule].
  - start_test true 0%nat. conclude. nra.
  - simpl. lra.
  - intros w. start_test w 1%nat. conclude.
  - intros w. start_test w 2%nat. conclude.
  - intros q [e E]. state_test true E 0%nat. conclude.
  - intros q w [e E]. state_test w E 1%nat. conclude.
  - intros q w [e E] Short. state_test w E 2%nat.
    apply orb_prop in Test as [Test|Test]; [exfalso|]; conclude.
  - intros q w [e E]. state_test w E 3%nat. conclude.
  - intros q w [e E]. state_test w E 4%nat. conclude.
Qed.
End Checker.

(** The potential function for the ratio 1+δ.

    The bank is 1+δ times what the schedule has been charged, less what the policy has paid. A long
    gap earns it δλ after a transfer, and λ more after a hit. An open server earns it δ for each
    unit of time, and the anchor costs 1. The schedule can cover that time without waste by a kept
    copy younger than λ, so [need] says what the bank must hold if it does so at the server [x]. *)
From Replicheck Require Export anchored.Model algorithms.Offline.

(** δ is large enough for both cycles of Tight.v. *)
Definition suffices lam linger delta :=
  0 < lam /\ 0 <= linger * lam <= lam /\ 0 <= delta <= 2 / 3 /\
  2 * lam <= delta * (3 * lam + linger * lam) /\
  lam + linger * lam <= delta * (2 * lam + linger * lam).

Lemma min_le a b c : a <= c \/ b <= c -> Rmin a b <= c.
Proof. piecewise. Qed.

Section Potential.
Variables lam linger delta : R.
Hypothesis Suffices : suffices lam linger delta.
Notation stay := (linger * lam).
Notation well_formed := (well_formed lam linger).
Notation earning := (delta * lam).
Notation shortfall := (lam - delta * lam).

(** How much longer the copy of [x] can be kept without waste. *)
Definition room h t x := Rmax (asked h x + lam - t) 0.

(** An armed policy needs this much just after a request that leaves it with one copy. *)
Definition reserve := Rmin stay shortfall.

(** This much is enough for an armed policy whose anchor lingers for [rest] more. *)
Definition plenty rest := shortfall + (1 - delta) * rest.

(** Beside an anchor that the latest request has left at another server, the bank needs as much as
    if [x] had the most room that any server has. *)
Definition need h t st x :=
  let room_x := room h t x in
  let behind rest := room_x - shortfall + delta * (stay - rest) in
  if negb (primed st) then
    if soon h x then 0
    else if is_at (anchor st) x then room_x - lam
    else room_x - earning + plenty stay
  else match anchor st, opened st with
  | None, open =>
      if soon h x then match open with _ :: _ :: _ => plenty 0 | _ => reserve end
      else Rmin (plenty 0) (behind 0)
  | Some a, _ :: _ =>
      let rest := rings_at a - t in
      if (x =? owner a)%nat then Rmin (plenty rest) (behind rest) else plenty rest
  | Some a, [] =>
      let any_room := room h t (last h) - earning in
      if (x =? owner a)%nat then room_x - lam + reserve
      else if (last h =? owner a)%nat then Rmin any_room (behind 0) else any_room
  end.

Definition ready h t st bank := 0 <= bank /\ forall x, need h t st x <= bank.

Lemma ready_more h t st bank bank' : ready h t st bank -> bank <= bank' -> ready h t st bank'.
Proof. intros [? Each] ?. split; [lra|]. intros x. specialize (Each x). lra. Qed.

Lemma scaled x : 0 <= x -> 0 <= delta * x <= x.
Proof. destruct Suffices as (_ & _ & ? & _). nra. Qed.

(** All that the proofs use of the constants. With δλ and δℓλ as unknowns, it is linear. *)
Lemma constants :
  0 < lam /\ 0 <= stay <= lam /\ 0 <= delta * stay <= stay /\ 3 * earning <= 2 * lam /\
  delta * stay <= earning /\ stay - delta * stay <= shortfall /\
  2 * lam <= 3 * earning + delta * stay /\ lam + stay <= 2 * earning + delta * stay /\
  reserve <= stay /\ reserve <= shortfall /\ 0 <= reserve /\
  shortfall + plenty stay <= reserve + earning.
Proof.
  pose proof Suffices as (? & ? & ? & ? & ?).
  pose proof (scaled stay). pose proof (scaled (lam - stay)).
  assert (3 * earning <= 2 * lam) by nra. unfold reserve, plenty. piecewise.
Qed.

(** Settle a comparison of two needs, once the state is known: for each branch of a minimum on
    the right, one branch on the left must do. *)
Ltac compare_needs :=
  unfold plenty in *;
  match goal with |- ?left <= _ =>
    set (below := Rle left);
    repeat match goal with |- context [Rmin ?a ?b] => pattern (Rmin a b); apply Rmin_case end;
    subst below
  end;
  lazymatch goal with |- Rmin _ _ <= _ => apply min_le | _ => idtac end; lra.

(** * Waiting *)

Section Waiting.
Variables (h : history) (st : model) (t earned : R).
Hypotheses (Sane : sane lam h) (Open : lists_open h st) (Formed : well_formed h (now h) st).
Hypothesis Later : now h <= t.
Hypothesis Earned : (if some (opened st) then delta * (t - now h) else 0) <= earned.
Notation drift := (earned - anchor_storage st (now h) t).

Lemma room_falls x : room h t x = room h (now h) x - (t - now h) + overdue lam h t x /\
  0 <= overdue lam h t (last h) <= overdue lam h t x /\ overdue lam h t x <= t - now h.
Proof.
  pose proof (asked_past _ _ x Sane). destruct Sane as (_ & ? & _). unfold room, overdue.
  repeat split; piecewise.
Qed.

Lemma closed_if_none_open x : opened st = [] -> soon h x = false.
Proof. intros E. apply not_true_iff_false. now rewrite <- (proj2 Open), E. Qed.

Lemma need_after_wait x :
  need h t (elapse st t) x <= need h (now h) st x + drift + overdue lam h t x.
Proof.
  pose proof (room_falls x). pose proof (proj1 (room_falls (last h))).
  pose proof (scaled (t - now h) ltac:(lra)). pose proof (closed_if_none_open x) as Closed.
  unfold need, elapse, anchor_storage, expires, pending, Model.well_formed in *. clear Open Sane.
  destruct st as [[|y l] [a|] p]; cbn [opened anchor primed some andb is_at] in *.
  - rewrite Closed by easy. destruct p; cbn [negb]; tests; compare_needs.
  - easy.
  - destruct Formed as (Shut & [(_ & _ & [=] & _)|(_ & -> & _ & Range)]).
    specialize (Range ltac:(easy)). pose proof (scaled (rings_at a - now h) ltac:(lra)).
    destruct (leb_spec t (rings_at a)); cbn [negb opened anchor primed]; [tests; compare_needs|].
    pose proof (scaled (t - rings_at a) ltac:(lra)). pose proof constants.
    tests; [subst; rewrite Shut|destruct (soon h x), l]; compare_needs.
  - destruct p, (soon h x); cbn [negb]; compare_needs.
Qed.

(** While a server is open, the bank stays ready with no help from waste. *)
Lemma ready_after_wait bank : ready h (now h) st bank ->
  ready h t (elapse st t) (bank + drift + if some (opened st) then 0 else t - now h).
Proof.
  intros [Solvent Each]. pose proof need_after_wait as Step.
  pose proof (scaled (t - now h) ltac:(lra)). pose proof (proj2 Open) as Listed.
  unfold ready, need, elapse, anchor_storage, expires, pending, Model.well_formed in *.
  destruct st as [[|y l] [a|] p]; cbn [opened anchor primed some andb is_at] in *.
  - split; [lra|]. intros x. specialize (Step x). specialize (Each x).
    pose proof (room_falls x). lra.
  - easy.
  - destruct Formed as (Shut & [(_ & _ & [=] & _)|(_ & -> & _ & Range)]).
    specialize (Range ltac:(easy)). pose proof constants. clear Step.
    specialize (Each y). cbn [negb] in Each. assert (soon h y = true) by (apply Listed; now left).
    destruct (Nat.eqb_spec y (owner a)); [congruence|].
    destruct (leb_spec t (rings_at a)); cbn [negb opened anchor primed].
    + pose proof (scaled (rings_at a - t) ltac:(lra)). split; [|intros x; tests]; compare_needs.
    + pose proof (scaled (t - rings_at a) ltac:(lra)).
      split; [|intros x; destruct (soon h x), l]; compare_needs.
  - split; [lra|]. intros x.
    eapply Rle_trans; [|apply Rplus_le_compat_r, Rplus_le_compat_r, (Each x)].
    pose proof (room_falls x). clear Step Each. destruct p, (soon h x); cbn [negb]; compare_needs.
Qed.
End Waiting.

(** * Serving *)

Section Serving.
Variables (h : history) (st : model) (r : request).
Notation t := (time r).
Notation s := (server r).
Notation need' := (need (next h r) t (answer lam linger h st r)).
Hypotheses (Sane : sane lam h) (Open : lists_open h st) (Formed : well_formed h t st).
Hypotheses (Later : now h <= t) (Long : soon h s = false -> asked h s + lam < t).

Definition income := if soon h s then 0 else lam + earning - fee lam h st r.

Lemma room_range x : 0 <= room h t x <= room h t (last h) /\ room h t (last h) <= lam.
Proof.
  pose proof (asked_past _ _ x Sane). destruct Sane as (_ & ? & _), Suffices. unfold room.
  repeat split; piecewise.
Qed.

Lemma room_next x : room (next h r) t x = if (x =? s)%nat then lam else room h t x.
Proof. destruct Suffices. unfold room. simpl. unfold update. tests; piecewise. Qed.

Lemma room_of_recent a : marked a = RECENT -> rings_at a = asked h (owner a) + (lam - stay) ->
  if is_recent t (Some a) then stay <= room h t (owner a) else room h t (owner a) <= stay.
Proof.
  destruct Suffices as (_ & ? & _). unfold is_recent, pending, room. intros -> ->.
  tests; simpl; piecewise.
Qed.

Lemma open_elsewhere x : x <> s -> soon h x = true -> without s (opened st) <> [].
Proof.
  intros N I%Open E. assert (J := proj2 (in_without s x _) (conj I N)). now rewrite E in J.
Qed.

(** What the bank needs for any [x] after the request, it had for that [x] before. After a long gap
    it also had it for [s], whose copy may have covered the time so far. *)
Definition paid_for x :=
  (x <> s -> need' x <= need h t st x + income) /\
  (x = s \/ soon h s = false -> need' x <= need h t st s + income).

Ltac unfold_step x :=
  pose proof (open_count h st s Open) as Count; pose proof (open_elsewhere x) as Elsewhere;
  unfold paid_for, income, fee, need, answer, survivor, hits, Model.well_formed in *;
  rewrite !room_next; cbn [anchor opened primed next soon last]; unfold update;
  rewrite Nat.eqb_refl; set (others := without s _) in *; clearbody others; clear Open Sane.

Ltac simplify :=
  cbn [negb orb andb some is_at is_recent owner rings_at fresh]; rewrite ?Nat.eqb_refl.

Ltac each_server :=
  simplify; tests; try congruence;
  (split; [intros ?|intros [?|?]]); try congruence; compare_needs.

(** Each of the three kinds of state is split by the request's gap and prediction, by whether the
    policy is armed, and by the parts that [s] and [x] play. What remains is linear. *)
Lemma without_anchor x : anchor st = None -> paid_for x.
Proof.
  intros A. pose proof constants. pose proof (room_range x).
  assert (Room : soon h s = false -> room h t s = 0) by (intros ?%Long; unfold room; piecewise).
  unfold_step x. rewrite A in *. destruct Formed as [Busy Lone]. clear A Long.
  destruct (Nat.eqb_spec x s) as [->|N]; [|specialize (Elsewhere N)].
  all: destruct (soon h s); [clear Room|rewrite (Room eq_refl)].
  all: destruct (primed st); [clear Lone|specialize (Lone eq_refl)].
  all: destruct (opened st) as [|? [|]], others as [|? [|]]; try congruence; try discriminate.
  all: try (destruct (soon h x); [try (destruct Elsewhere; reflexivity)|]).
  all: destruct (within r); each_server.
Qed.

Lemma beside_lingering_anchor a x : anchor st = Some a -> opened st <> [] -> paid_for x.
Proof.
  intros A Busy. pose proof constants. pose proof (room_range x).
  assert (Room : soon h s = false -> room h t s = 0) by (intros ?%Long; unfold room; piecewise).
  unfold_step x. rewrite A in *. destruct Formed as (Shut & [|(_ & -> & _ & Range)]); [tauto|].
  specialize (Range Busy). pose proof (scaled (rings_at a - t) ltac:(lra)).
  pose proof (scaled (stay - (rings_at a - t)) ltac:(lra)). clear A Long Elsewhere.
  destruct (opened st); [congruence|]. simplify.
  destruct (soon h s) eqn:S; [clear Room|rewrite (Room eq_refl)].
  all: destruct (Nat.eqb_spec s (owner a)); try congruence.
  all: destruct others as [|? [|]]; try discriminate.
  all: destruct (Nat.eqb_spec x s); [|destruct (soon h x) eqn:X].
  all: destruct (within r); each_server.
Qed.

Lemma beside_lone_anchor a x : anchor st = Some a -> opened st = [] -> paid_for x.
Proof.
  intros A Idle. pose proof constants. pose proof (room_range x).
  pose proof (closed_if_none_open h st Open) as Closed.
  assert (Room : room h t s = 0) by (specialize (Long (Closed s Idle)); unfold room; piecewise).
  assert (Age : if is_recent t (Some a) then stay <= room h t (owner a)
                else owner a = last h -> room h t (owner a) <= stay).
  { unfold Model.well_formed in Formed. rewrite A in Formed.
    destruct Formed as (_ & [(M & E & _)|(M & _ & ? & _)]).
    - pose proof (room_of_recent a M E). now destruct is_recent.
    - simpl. now rewrite M, andb_false_r. }
  pose proof (proj1 (room_range (owner a))).
  assert (reserve = stay \/ reserve = shortfall) by (unfold reserve; piecewise).
  unfold_step x. rewrite A, Idle, !Closed in * by easy. destruct others; [|easy].
  assert (Latest : primed st = false -> owner a = last h) by intuition congruence.
  clear A Long Elsewhere Formed Count Closed. destruct (is_recent t (Some a)); simplify.
  all: destruct (Nat.eqb_spec (last h) (owner a)) as [E|E];
    [rewrite E in *; try specialize (Age eq_refl)|].
  all: destruct (primed st); [clear Latest|specialize (Latest eq_refl); try congruence].
  all: destruct (Nat.eqb_spec s (owner a)) as [F|F]; [rewrite <- F in *|].
  all: destruct (Nat.eqb_spec x s); [|destruct (Nat.eqb_spec x (owner a)) as [->|]]; try congruence.
  all: destruct (within r); each_server.
Qed.

Lemma all_paid_for x : paid_for x.
Proof.
  destruct (anchor st) as [a|] eqn:A; [|now apply without_anchor].
  destruct (opened st) eqn:E; [now apply (beside_lone_anchor a)|].
  apply (beside_lingering_anchor a); congruence.
Qed.

Lemma need_of_latest : 0 <= need' s.
Proof.
  pose proof constants.
  pose proof (well_formed_answer lam linger h st r ltac:(lra) Open Formed) as Formed'.
  unfold need, Model.well_formed in *. change (last (next h r)) with s in *.
  rewrite room_next, Nat.eqb_refl. clear Formed Open Sane Long.
  destruct (answer lam linger h st r) as [[|? l] [a|] [|]];
    cbn [opened anchor primed negb is_at] in *; try easy;
    try (destruct (soon (next h r) s); try destruct l; tests; compare_needs).
  destruct Formed' as (_ & [(_ & _ & [=] & _)|(_ & _ & ? & Range)]). specialize (Range ltac:(easy)).
  pose proof (scaled (rings_at a - t) ltac:(lra)). tests; [congruence|compare_needs].
Qed.

Lemma income_nonneg : 0 <= income.
Proof. pose proof constants. unfold income, fee. destruct (soon h s), (hits h st r); lra. Qed.

Lemma need_after_request x : x <> s -> need' x <= need h t st x + income.
Proof. apply all_paid_for. Qed.

Lemma ready_after_long_gap bank : soon h s = false -> need h t st s <= bank ->
  ready (next h r) t (answer lam linger h st r) (bank + income).
Proof.
  intros S Has. pose proof (fun x => proj2 (all_paid_for x) (or_intror S)) as Each. split.
  - pose proof need_of_latest. specialize (Each s). lra.
  - intros x. specialize (Each x). lra.
Qed.

Lemma ready_after_request bank : ready h t st bank ->
  ready (next h r) t (answer lam linger h st r) (bank + income).
Proof.
  intros [Solvent Each]. pose proof income_nonneg. split; [lra|]. intros x. specialize (Each x).
  destruct (all_paid_for x) as [Other Own], (Nat.eq_dec x s) as [->|N].
  - specialize (Own (or_introl eq_refl)). lra.
  - specialize (Other N). lra.
Qed.
End Serving.
End Potential.

(** What the adversary forces in the game, it forces in real time.

    The algorithm pays a tick's length for each unit of the shadow's cost, and some schedule pays a
    round's length for each unit of the offline cost. The two lengths can be as close as we like,
    and a long play drowns every constant. *)
From Coq Require Import Lia Lra.
From Replicheck Require Import GameRules Spec GameInstance GameOffline GameShadow GameChecker.

Lemma stretch_little price ticks c bound : 0 < price -> (2 <= ticks)%Z -> 0 <= c < bound ->
  exists T, lam T = price /\ grid T = ticks /\ c * period T < bound * tick_length T.
Proof.
  intros Price Ticks Below. pose proof (IZR_le _ _ Ticks). set (tick := price / IZR ticks).
  assert (Tick : 0 < tick) by (apply Rdiv_lt_0_compat; lra).
  assert (Fill : price = IZR ticks * tick) by (unfold tick; field; lra).
  set (gap := (bound - c) * tick / (2 * IZR ticks * bound)).
  assert (Gap : 0 < gap) by (apply Rdiv_lt_0_compat; nra).
  assert (Size : 2 * gap * IZR ticks * bound = (bound - c) * tick) by (unfold gap; field; lra).
  assert (Small : 2 * gap * IZR ticks <= tick) by (apply (Rmult_le_reg_r bound); nra).
  exists (Build_timing price ticks tick gap Ticks Fill Gap Small). unfold period. cbn.
  repeat split. assert (0 < gap * bound) by nra. nra.
Qed.

Lemma long_enough margin constant : 0 < margin ->
  exists goal, forall n, (goal <= n)%Z -> constant < margin * IZR n.
Proof.
  intros Margin. exists (up (constant / margin)). intros n Long%IZR_le.
  destruct (archimed (constant / margin)) as [Above _].
  replace constant with (margin * (constant / margin)) by (field; lra). nra.
Qed.

Lemma cost_nonnegative price s : 0 < price -> well_formed s -> 0 <= schedule_cost price s.
Proof.
  intros Price Formed. destruct (Formed _ (or_introl eq_refl)) as [[_ First] _].
  apply Rplus_le_le_0_compat; [exact First|].
  assert (Among : incl (fetched s) (copies s)) by now right.
  unfold sum. induction (fetched s) as [|c cs IH]; cbn; [lra|].
  apply incl_cons_inv in Among as [[Span _]%Formed Among%IH]. lra.
Qed.

Theorem game_to_real_time ticks num den :
  forces ticks num den -> no_consistency_below (IZR num / IZR den).
Proof.
  intros (Ticks & Num%IZR_lt & Den%IZR_lt & credit & Wins).
  intros price algorithm c constant Price Online Below.
  set (bound := IZR num / IZR den) in *. assert (0 < bound) by now apply Rdiv_lt_0_compat.
  (* A ratio below 0 is beaten along with the ratio 0. *)
  pose proof (Rmax_l 0 c). pose proof (Rmax_r 0 c). set (ratio := Rmax 0 c) in *.
  destruct (stretch_little price ticks ratio bound) as (T & <- & <- & Margin); auto.
  { split; [assumption|now apply Rmax_lub_lt]. }
  pose proof (lengths_in_order T). set (seen := observe T algorithm).
  destruct (offline_schedule T seen) as [overhead Offline].
  destruct (long_enough (bound * tick_length T - ratio * period T)
              (constant + ratio * overhead + 2 * lam T + tick_length T * (IZR credit / IZR den)))
    as [goal Drowns]; [lra|].
  destruct (Wins seen goal) as (history & Legal & Long%Drowns & Ahead%IZR_le).
  destruct (Offline history) as (s & Formed & Feasible & Cheap).
  exists false, (instance T seen history), s.
  split; [apply requests_in_order, ending_in_order|]. split; [now apply instance_correct|].
  split; [assumption|]. split; [apply Formed|].
  pose proof (shadow_is_paid T algorithm Online history) as Paid. fold seen in Paid.
  pose proof (cost_nonnegative _ _ Price Formed). rewrite plus_IZR, !mult_IZR in Ahead.
  set (offline := IZR (offline_cost _ _ _)) in *. set (shadow := IZR (shadow_cost _ _ _)) in *.
  assert (Forced : bound * offline <= shadow + IZR credit / IZR den).
  { apply (Rmult_le_reg_l (IZR den)); [assumption|]. unfold bound. field_simplify; lra. }
  apply (Rmult_le_compat_l (tick_length T)) in Forced; [|lra].
  apply (Rmult_le_compat_l ratio) in Cheap; [|assumption].
  assert (c * schedule_cost (lam T) s <= ratio * schedule_cost (lam T) s)
    by now apply Rmult_le_compat_r.
  lra.
Qed.

(** Any certificate that the checker accepts gives a theorem. *)
Corollary certified_bound ticks num den certificate :
  accepts ticks num den certificate = true -> no_consistency_below (IZR num / IZR den).
Proof. intros Accepted%checker_is_sound. exact (game_to_real_time _ _ _ Accepted). Qed.

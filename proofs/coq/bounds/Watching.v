(** The adversary watches an online algorithm until the older copy is gone, and so forces the
    ratio 1.549976. The algorithm may use any servers, and act at any real time. *)
From Replicheck Require Import bounds.Spending bounds.Story bounds.Patience.
From Replicheck Require Theorems.

Lemma enough_steps step total : 0 < step -> exists n, total < INR n * step.
Proof.
  intros Step. destruct (archimed (total / step)) as [Above _].
  exists (Z.abs_nat (up (total / step))).
  rewrite INR_IZR_INZ, Zabs2Nat.id_abs, abs_IZR. pose proof (Rle_abs (IZR (up (total / step)))).
  replace total with (total / step * step) at 1 by (field; lra). nra.
Qed.

(** If a copy is missing at some time, then it went at some time, to within [eps]. *)
Lemma moment_of_loss s x t eps limit : 0 < eps -> 0 <= limit -> ~ holds s x (t + limit) ->
  exists u, 0 <= u <= limit /\ ~ holds s x (t + u) /\ (u <= eps \/ holds s x (t + (u - eps))).
Proof.
  intros Eps. destruct (enough_steps eps limit Eps) as [n Few]. revert limit Few.
  induction n as [|n IH]; intros limit Few ? Gone; [cbn in Few; lra|]. rewrite S_INR in Few.
  destruct (leb_spec limit eps); [exists limit; intuition lra|].
  destruct (is_held_spec s x (t + (limit - eps))) as [|Sooner]; [exists limit; intuition lra|].
  apply IH in Sooner as (u & ? & ?); try lra. exists u. split; [lra|easy].
Qed.

Section Watching.
Variables lam eps : R.
Hypotheses (Lam : 0 < lam) (Eps : 0 < eps) (Small : eps <= lam / 4).

(** * What a schedule spends *)

Lemma one_pays s x a t b : a <= t <= b -> holds s x t ->
  Rmin (t - a) lam <= stored_in (at_server x s) a b + fetched_in lam (at_server x s) a b.
Proof.
  intros [Early Late] Holds. assert (Price : 0 <= lam) by lra. rewrite !(growth_splits _ _ a t b).
  pose proof (growth_nonnegative _ _ _ stored_never_falls Early (at_server x s)).
  pose proof (growth_nonnegative _ _ _ stored_never_falls Late (at_server x s)).
  pose proof (growth_nonnegative _ _ _ (fetched_never_falls _ Price) Early (at_server x s)).
  pose proof (growth_nonnegative _ _ _ (fetched_never_falls _ Price) Late (at_server x s)).
  destruct (stored_or_fetched lam s x a t Price Early Holds) as [[_ ?]|]; piecewise.
Qed.

Lemma both_pay s x y a t t' b : x <> y -> a <= t <= b -> a <= t' <= b -> holds s x t ->
  holds s y t' ->
  Rmin (t - a) lam + Rmin (t' - a) lam <= spent lam s a b.
Proof.
  intros Other T T' X%(one_pays _ _ _ _ _ T) Y%(one_pays _ _ _ _ _ T').
  pose proof (growth_of_any_two _ a b stored_never_falls ltac:(lra) s x y Other).
  pose proof (growth_of_any_two _ a b (fetched_never_falls lam ltac:(lra)) ltac:(lra) s x y Other).
  unfold spent. lra.
Qed.

Lemma fetches_again rs s r a : feasible rs s -> In r rs -> 0 <= a <= time r ->
  ~ holds s (server r) a ->
  lam + (time r - a) <= spent lam s a (time r).
Proof.
  intros (_ & Served & Cover) I [? Later] Gone. assert (Price : 0 <= lam) by lra.
  destruct (stored_or_fetched lam s _ a _ Price Later (Served r I)) as [[]|]; [easy|].
  pose proof (growth_of_any_two _ _ _ (fetched_never_falls _ Price) Later s _ _ (n_Sn (server r))).
  pose proof (growth_nonnegative _ _ _ (fetched_never_falls _ Price) Later
    (at_server (S (server r)) s)).
  assert (time r - a <= stored_in (copies s) a (time r)); [|unfold spent; lra].
  apply cover_is_paid; [easy|]. intros. apply (Cover r); (easy || lra).
Qed.

(** * What the algorithm spends *)

Variable algorithm : bool -> list request -> schedule.
Hypothesis Online : online algorithm.
Notation story := (story lam).

(** Whatever follows [past] after [t], the algorithm's schedule has the property. *)
Definition always past t (property : schedule -> Prop) :=
  forall future, on_two_servers t future -> property (algorithm true (past ++ future)).
Definition has_paid past t paid := always past t (fun s => paid <= spent lam s 0 t).

(** The same, if the next request is [r]. *)
Lemma always_next past t r (property : schedule -> Prop) : t < time r -> (server r < 2)%nat ->
  (forall future, on_two_servers t (r :: future) ->
    property (algorithm true (past ++ r :: future))) ->
  always (past ++ [r]) (time r) property.
Proof. intros ? ? Each future ?. rewrite <- app_assoc. now apply Each. Qed.

(** By the time [t], the algorithm has paid [paid] and lacks the copy at [y]. *)
Definition has_lost y t paid s := paid <= spent lam s 0 t /\ ~ holds s y t.

(** The adversary learns when the copy goes by a trial run, in which the next request is far off. *)
Lemma watch past t x y w age surplus cost paid limit :
  story past t x y w age surplus cost -> has_paid past t paid -> 0 <= limit <= lam ->
  (forall w', let t' :=
    t + limit + eps in has_paid (past ++ [Req t' x w']) t' (paid + 2 * limit)) \/
  exists u, 0 <= u <= limit /\ forall r, t + u < time r -> (server r < 2)%nat ->
    always (past ++ [r]) (time r) (has_lost y (t + u) (paid + 2 * u - 2 * eps)).
Proof.
  intros [(Other & X & Y) Begun Order _ _ _] Paid Limit.
  set (far_off := Req (t + 2 * lam) x false). set (trial := algorithm true (past ++ [far_off])).
  assert (Same : forall r future u, on_two_servers t (r :: future) -> u < time r -> u <= t + lam ->
                 holds (algorithm true (past ++ r :: future)) y u <-> holds trial y u).
  { intros r future u Two ? ?. assert (on_two_servers t [far_off]) by (cbn; intuition lra).
    split; apply Online; auto; cbn; lra. }
  destruct (is_held_spec trial y (t + limit)) as [Held|Gone]; [left|right].
  - intros w' t'. apply (always_next _ t (Req t' x w')); [cbn; unfold t'; lra|easy|].
    intros future Two.
    apply (Same _ _ _ Two) in Held; [|cbn; unfold t'; lra..].
    destruct (proj1 Online true _ (Order _ Two)) as (_ & Served & _).
    specialize (Paid _ Two). specialize (Served _ (in_elt _ _ _)). cbv beta in Paid.
    cbn [time server] in Served.
    rewrite (spent_splits _ _ 0 t t').
    pose proof (both_pay _ x y t t' (t + limit) t' Other ltac:(unfold t'; lra) ltac:(unfold t';
      lra) Served Held).
    assert (t' = t + limit + eps) by easy. piecewise.
  - apply (moment_of_loss _ _ _ eps) in Gone as (u & U & Gone & Held); try easy. exists u.
    split; [easy|]. intros r Late Server. apply (always_next _ t); [lra|easy|]. intros future Two.
    rewrite <- (Same r future (t + u) Two ltac:(lra) ltac:(lra)) in Gone.
    rewrite <- (Same r future (t + (u - eps)) Two ltac:(lra) ltac:(lra)) in Held. split; [|easy].
    specialize (Paid _ Two). cbv beta in Paid. rewrite (spent_splits _ _ 0 t (t + u)).
    destruct (proj1 Online true _ (Order _ Two)) as (_ & _ & Cover).
    set (s := algorithm true (past ++ r :: future)) in *.
    destruct (leb_spec u eps); [pose proof (spent_nonneg lam s t (t + u)); lra|].
    destruct Held as [|Held]; [lra|].
    destruct (Cover r (t + u) (in_elt _ _ _)) as (k & I & Alive); [lra|].
    assert (Elsewhere : holds s (site k) (t + u)) by now exists k.
    pose proof (both_pay s (site k) y t (t + u) (t + (u - eps)) (t + u) ltac:(congruence)
                  ltac:(lra) ltac:(lra) Elsewhere Held).
    piecewise.
Qed.

Lemma pays_for_the_loss past t x y w age surplus cost lost paid : let past' :=
  past ++ [Req t x w] in
  story past' t x y w age surplus cost -> 0 <= lost <= t -> always past' t (has_lost x lost paid) ->
  has_paid past' t (paid + lam + (t - lost)).
Proof.
  intros past' Story Lost Always future Two. destruct (Always future Two) as [Paid Gone].
  pose proof (proj1 Online true _ (goes_on _ _ _ _ _ _ _ _ _ Story _ Two)) as Feasible.
  apply (fetches_again _ _ (Req t x w) lost) in Feasible; auto.
  - rewrite (spent_splits _ _ 0 lost t). cbn [time] in Feasible. lra.
  - apply in_or_app. left. apply in_elt.
Qed.

(** * The rounds *)

(** The newer server has just said "within". The algorithm has paid [least], and is ahead of c times
    a schedule's cost, but for the potential and for what the delays [eps] have added. *)
Definition opening (least added : R) := exists past t x y age surplus cost paid v,
  story past t x y true age surplus cost /\ has_paid past t paid /\ worth lam age surplus v /\
  least <= paid /\ c * cost <= paid + v + added.

(** The older copy is lost at [lost], and the newer server said "beyond" at [t]. *)
Lemma answer past t x y age surplus cost held v lost paid least added :
  story past t x y false age surplus cost -> answered lam age surplus held v -> 0 <= held ->
  0 <= lost <= t + held ->
  (forall r, t + held < time r -> (server r < 2)%nat ->
    always (past ++ [r]) (time r) (has_lost y lost paid)) ->
  least <= paid + lam -> c * (cost + 2 * eps) + 2 * held <= paid + v + added -> opening least added.
Proof.
  intros Story (pause & v' & Late & Ripe & Worth & Gain) ? ? Lost ? ?.
  pose proof (two_servers _ _ _ _ _ _ _ _ _ Story) as (_ & _ & Y).
  apply (ask_older lam eps Eps _ _ _ _ _ _ _ pause true) in Story; [|lra..].
  do 9 eexists. split; [exact Story|]. split; [|split; [exact Worth|]].
  - apply (pays_for_the_loss _ _ _ _ _ _ _ _ lost paid Story); [lra|].
    apply (Lost (Req _ _ _)); [cbn; lra|easy].
  - lra.
Qed.

Lemma round least added : opening least added -> opening (least + lam / 2) (added + 10 * eps).
Proof.
  intros (past & t & x & y & age & surplus & cost & paid & v & Story & Paid & Worth & ? & ?).
  destruct (rules lam Lam _ _ _ Worth) as (patience & Patience & Enough & Early & Late).
  pose proof Story as [(_ & X & _) ? _ _ _ _].
  assert (Busy : forall busy, 0 <= busy <= patience -> let t' := t + busy + eps in
    story (past ++ [Req t' x false]) t' x y false (age + busy) (surplus + busy)
      (cost + busy + 2 * eps)).
  { intros busy ?. apply (ask_newer lam eps Eps _ _ _ _ _ _ _ _ _ _ _ _ Story); tests;
      (easy || piecewise). }
  destruct (watch _ _ _ _ _ _ _ _ _ patience Story Paid) as [Held|(busy & Short & Lost)]; [lra|..].
  - specialize (Busy patience ltac:(lra)). cbv zeta in Busy.
    destruct (watch _ _ _ _ _ _ _ _ _ lam Busy (Held false)) as [Still|(held & Short & Lost)];
      [lra|..].
    + apply (ask_newer lam eps Eps _ _ _ _ _ _ _ lam _ true lam lam) in Busy.
      2-5: destruct Worth; unfold near, far in *; tests; (easy || piecewise).
      do 8 eexists. exists 0. split; [exact Busy|]. split; [apply Still|].
      split; [apply High; unfold near|]; lra.
    + eapply (answer _ _ _ _ _ _ _ held _ _ _ _ _ Busy (Late held Short)); [..|exact Lost| |]; lra.
  - eapply (answer _ _ _ _ _ _ _ 0 _ (t + busy) (paid + 2 * busy - 2 * eps) _ _ (Busy busy Short)
      (Early busy Short)); try lra.
    intros r ? ?. apply (always_next _ (t + busy + eps)); [lra|easy|].
    apply (fun future => Lost (Req (t + busy + eps) x false) ltac:(cbn; lra) X (r :: future)).
Qed.

Lemma rounds n : opening (INR n * (lam / 2)) (INR n * (10 * eps)).
Proof.
  induction n as [|n IH]; [|rewrite S_INR, !Rmult_plus_distr_r, !Rmult_1_l; now apply round].
  do 7 eexists. exists 0, 0. split; [now apply story_begins|].
  split; [intros ? _; apply spent_nonneg; lra|]. split; [apply High; unfold near|cbn]; lra.
Qed.

(** One more request keeps the last promise. *)
Lemma ending least added : opening least added -> exists rs s,
  on_two_servers 0 rs /\ correct lam (r0 true :: rs) /\ feasible rs s /\
  (forall k, In k (copies s) -> (site k < 2)%nat) /\
  let paid := schedule_cost lam (algorithm true rs) in
  least <= paid /\ c * schedule_cost lam s <= paid + 2 * lam + added.
Proof.
  intros (past & t & x & y & age & surplus & cost & paid & v & Story & Paid & ?%worth_is_bounded & ?
    & ?); [|easy].
  pose proof Story as [(_ & X & _) ? _ _ _ _].
  apply (ask_newer lam eps Eps _ _ _ _ _ _ _ 0 _ false age lam) in Story
    as [_ _ Order Word Offer _].
  2-5: tests; (easy || piecewise).
  specialize (Order [] I). specialize (Word [] I I eq_refl eq_refl).
  rewrite app_nil_r in Order, Word.
  apply offer_is_feasible in Offer as (s & Feasible & Sites & Cheap).
  eexists _, s. split; [exact Order|]. do 3 (split; [easy|]).
  specialize (Paid [Req (t + 0 + eps) x false] ltac:(cbn; intuition lra)).
  pose proof (spent_within_cost lam _ 0 t ltac:(lra) ltac:(lra)
    (proj1 (proj1 Online true _ Order))).
  cbv beta zeta in *. lra.
Qed.
End Watching.

Theorem lower_bound_real_time : Theorems.lower_bound_real_time.
Proof.
  intros lam algorithm ratio constant Lam Online Below.
  (* A ratio below 1 is beaten along with the ratio 1. *)
  set (margin := 1 - Rmax ratio 1 / c).
  assert (Margin : 0 < margin < 1) by (unfold margin; piecewise).
  destruct (enough_steps (margin * lam / 4) (constant + 2 * lam)) as [n Long]; [nra|].
  set (eps := margin * lam / 40). assert (Eps : 0 < eps) by (unfold eps; nra).
  assert (Small : eps <= lam / 4) by (unfold eps; nra).
  destruct (ending lam eps Lam Eps Small algorithm Online _ _
    (rounds lam eps Lam Eps Small algorithm Online n))
    as (rs & s & Two & Correct & Feasible & Sites & Least & Ahead).
  exists true, rs, s. do 4 (split; [easy|]).
  assert (Cost : 0 <= schedule_cost lam s).
  { apply (Rle_trans _ (spent lam s 0 0));
      [apply spent_nonneg|apply spent_within_cost; [..|apply Feasible]]; lra. }
  set (paid := schedule_cost lam (algorithm true rs)) in *. set (cost := schedule_cost lam s) in *.
  assert (ratio * cost <= (1 - margin) * (c * cost)).
  { replace (_ * (c * cost)) with (Rmax ratio 1 * cost) by (unfold margin; field).
    apply Rmult_le_compat_r; auto using Rmax_l. }
  set (added := INR n * (10 * eps)) in *.
  assert (0 <= added) by (pose proof (pos_INR n); unfold added; nra).
  assert (added = INR n * (margin * lam / 4)) by (unfold added, eps; lra).
  assert (margin * (INR n * (lam / 2)) <= margin * paid) by (apply Rmult_le_compat_l; lra).
  assert ((1 - margin) * (c * cost) <= (1 - margin) * (paid + 2 * lam + added))
    by (apply Rmult_le_compat_l; lra).
  assert (0 <= margin * (2 * lam + added)) by (apply Rmult_le_pos; lra). lra.
Qed.

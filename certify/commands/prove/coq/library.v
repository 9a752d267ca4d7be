(* Theorems on fixed-point and splitting methods, written by Fejer. Check them with coqc.

   The first part defines a real inner product space, and the tactics that the proofs use.
   The theorems follow it. Each is stated for every space, with all its hypotheses in view.
   A matrix between two spaces is a linear map of their direct sum. *)

Require Import Reals Lra Psatz.
Open Scope R_scope.

Record Space := {
  carrier :> Type;
  origin : carrier;
  add : carrier -> carrier -> carrier;
  scale : R -> carrier -> carrier;
  dot : carrier -> carrier -> R;
  dot_symmetric : forall u v, dot u v = dot v u;
  dot_origin : forall v, dot origin v = 0;
  dot_add : forall u v w, dot (add u v) w = dot u w + dot v w;
  dot_scale : forall c u v, dot (scale c u) v = c * dot u v;
  dot_nonnegative : forall v, 0 <= dot v v;
  dot_definite : forall u v, dot (add u (scale (-1) v)) (add u (scale (-1) v)) = 0 -> u = v
}.
Arguments origin {_}.
Arguments add {_}.
Arguments scale {_}.
Arguments dot {_}.

Definition subtract {E : Space} (u v : E) := add u (scale (-1) v).
Definition divide {E : Space} (v : E) (c : R) := scale (/ c) v.
Definition square {E : Space} (v : E) := dot v v.
Infix "⊕" := add (at level 50, left associativity).
Infix "⊖" := subtract (at level 50, left associativity).
Infix "⊙" := scale (at level 40, left associativity).
Infix "⊘" := divide (at level 40, left associativity).
Notation "⟨ u , v ⟩" := (dot u v).
Notation "‖ v ‖²" := (square v) (at level 0, v at level 99).

(* A linear map, with its transpose. *)
Record Matrix (E : Space) := {
  times :> E -> E;
  transpose : E -> E;
  times_left : forall u v, ⟨times u, v⟩ = ⟨u, transpose v⟩
}.
Arguments times {_}.
Arguments transpose {_}.

(* A subspace, by its orthogonal projector. *)
Record Subspace (E : Space) := {
  project : E -> E;
  project_left : forall u v, ⟨project u, v⟩ = ⟨u, project v⟩;
  project_twice : forall v, project (project v) = project v
}.
Arguments project {_}.

(* A set is given by its normal cone N. Its points are those that have the normal 0. *)
Definition contains {E : Space} (N : E -> E -> Prop) (x : E) := N x (0 ⊙ x).

Section Laws.
Variable E : Space.
Implicit Types u v w : E.

Lemma dot_add_right u v w : ⟨w, u ⊕ v⟩ = ⟨w, u⟩ + ⟨w, v⟩.
Proof. rewrite !(dot_symmetric E w). apply dot_add. Qed.
Lemma dot_scale_right c u w : ⟨w, c ⊙ u⟩ = c * ⟨w, u⟩.
Proof. rewrite !(dot_symmetric E w). apply dot_scale. Qed.
Lemma dot_origin_right w : ⟨w, origin⟩ = 0.
Proof. rewrite dot_symmetric. apply dot_origin. Qed.
Lemma same_products u v : (forall w, ⟨u, w⟩ = ⟨v, w⟩) -> u = v.
Proof. intro H. apply dot_definite. rewrite dot_add, dot_scale, H. ring. Qed.
Lemma transpose_left (K : Matrix E) u v : ⟨transpose K u, v⟩ = ⟨u, K v⟩.
Proof. rewrite dot_symmetric, <- times_left. apply dot_symmetric. Qed.

Lemma linear_add (F G : E -> E) : (forall u v, ⟨F u, v⟩ = ⟨u, G v⟩) ->
  forall u v, F (u ⊕ v) = F u ⊕ F v.
Proof. intros H u v. apply same_products. intro. rewrite H, !dot_add, !H. ring. Qed.
Lemma linear_scale (F G : E -> E) : (forall u v, ⟨F u, v⟩ = ⟨u, G v⟩) ->
  forall c v, F (c ⊙ v) = c ⊙ F v.
Proof. intros H c v. apply same_products. intro. rewrite H, !dot_scale, H. ring. Qed.
Definition times_add K := linear_add _ _ (times_left E K).
Definition times_scale K := linear_scale _ _ (times_left E K).
Definition transpose_add K := linear_add _ _ (transpose_left K).
Definition transpose_scale K := linear_scale _ _ (transpose_left K).
Definition project_add L := linear_add _ _ (project_left E L).
Definition project_scale L := linear_scale _ _ (project_left E L).

Lemma square_nonnegative v : ‖v‖² >= 0.
Proof. apply Rle_ge, dot_nonnegative. Qed.
Lemma equal_vectors u v : 0 >= ‖u ⊖ v‖² -> u = v.
Proof. intro H. apply dot_definite, Rge_antisym; [apply square_nonnegative | exact H]. Qed.
Lemma times_difference w u v : u = v -> ⟨w, u ⊖ v⟩ = 0.
Proof. intros ->. unfold subtract. rewrite dot_add_right, dot_scale_right. ring. Qed.
Lemma times_origin w u : u = origin -> ⟨w, u⟩ = 0.
Proof. intros ->. apply dot_origin_right. Qed.

Lemma cauchy_schwarz u v : sqrt (‖u‖² * ‖v‖²) >= ⟨u, v⟩.
Proof.
  unfold square.
  assert (H : forall a b, 0 <= a * a * ⟨u, u⟩ + 2 * a * b * ⟨u, v⟩ + b * b * ⟨v, v⟩).
  { intros a b. generalize (dot_nonnegative E (a ⊙ u ⊕ b ⊙ v)).
    rewrite !dot_add, !dot_add_right, !dot_scale, !dot_scale_right, (dot_symmetric E v u). lra. }
  assert (Hu := dot_nonnegative E u). assert (Hv := dot_nonnegative E v).
  assert (G : ⟨u, v⟩ * ⟨u, v⟩ <= ⟨u, u⟩ * ⟨v, v⟩).
  { destruct Hu as [Hu | Hu]. generalize (H ⟨u, v⟩ (- ⟨u, u⟩)); nra.
    destruct Hv as [Hv | Hv]. generalize (H (- ⟨v, v⟩) ⟨u, v⟩); nra.
    generalize (H ⟨u, v⟩ (-1)). rewrite <- Hu, <- Hv. nra. }
  apply Rle_ge, Rle_trans with (Rabs ⟨u, v⟩). apply Rle_abs.
  rewrite <- sqrt_Rsqr_abs. apply sqrt_le_1_alt, G.
Qed.
End Laws.

Lemma by_sum a b s : 0 <= s -> a - b = s -> a >= b.
Proof. lra. Qed.
Lemma by_squares a b : 0 <= a -> a * a >= b * b -> a >= b.
Proof. nra. Qed.
Lemma and_inequality w a b s : a >= b -> 0 <= w -> 0 <= s -> 0 <= w * (a - b) + s.
Proof. nra. Qed.
Lemma and_equation w a b s : a = b -> 0 <= s -> 0 <= w * (a - b) + s.
Proof. nra. Qed.
Lemma quotient_nonnegative a b : 0 <= a -> 0 < b -> 0 <= a / b.
Proof. intros. apply Rmult_le_pos; [| left; apply Rinv_0_lt_compat]; assumption. Qed.
Lemma square_positive a : a <> 0 -> 0 < a ^ 2.
Proof. nra. Qed.

(* The sign of a formula, from its form and from the signs that are known. *)
Ltac sign := solve
  [ assumption
  | match goal with
    | |- 0 <= ‖_‖² => apply dot_nonnegative
    | |- 0 <= sqrt _ => apply sqrt_pos
    | |- 0 < sqrt _ => apply sqrt_lt_R0; sign
    | |- 0 < Rmin _ _ => apply Rmin_glb_lt; sign
    | |- 0 <= Rmin _ _ => apply Rmin_glb; sign
    | |- 0 <= _ ^ 2 => apply pow2_ge_0
    | |- 0 < _ ^ _ => apply pow_lt; sign
    | |- 0 <= _ ^ _ => apply pow_le; sign
    | |- 0 < _ ^ 2 => apply square_positive; nonzero
    | |- 0 < _ * _ => apply Rmult_lt_0_compat; sign
    | |- 0 <= _ * _ => apply Rmult_le_pos; sign
    | |- 0 < _ / _ => apply Rdiv_lt_0_compat; sign
    | |- 0 <= _ / _ => apply quotient_nonnegative; sign
    end
  | lra
  | match goal with
    | |- 0 <= _ + _ => apply Rplus_le_le_0_compat; sign
    | |- 0 < _ + _ => apply Rplus_lt_le_0_compat; sign
    | |- 0 < _ + _ => apply Rplus_le_lt_0_compat; sign
    end ]
with nonzero := solve
  [ assumption | lra | exact I
  | match goal with
    | |- _ /\ _ => split; nonzero
    | |- _ * _ <> 0 => apply Rmult_integral_contrapositive_currified; nonzero
    | |- _ / _ <> 0 =>
        apply Rmult_integral_contrapositive_currified; [| apply Rinv_neq_0_compat]; nonzero
    | |- _ ^ _ <> 0 => apply pow_nonzero; nonzero
    | |- _ <> 0 => apply Rgt_not_eq, Rlt_gt; sign
    | |- ?a <> 0 => is_var a; let H := fresh in intro H; subst a; lra
    end
  | timeout 10 nra ].

Ltac known := first [assumption | symmetry; assumption | reflexivity].
Ltac by_call H := first [assumption | solve [apply H; first [known | sign | nonzero]]].

(* Learn a sign from an equal formula, unless that needs a sign which is learnt later. *)
Ltac learn statement form :=
  lazymatch goal with
  | _ : statement |- _ => idtac
  | _ => try (assert statement by
      (lazymatch statement with ?r 0 ?a => replace a with form by (field; nonzero) end; sign))
  end.

(* Multiply out, until only inner products ⟨a, b⟩ or ⟨a, K b⟩ of single vectors are left. *)
Ltac move_right :=
  repeat progress rewrite ?times_left, ?transpose_left, ?project_left, ?project_twice.
Ltac expand product :=
  let H := fresh in
  eassert (H : product = _) by
    (repeat progress rewrite ?dot_add, ?dot_scale, ?dot_origin;
     repeat progress rewrite ?dot_add_right, ?dot_scale_right, ?dot_origin_right;
     reflexivity);
  rewrite H; clear H.
Ltac compound v := lazymatch v with _ ⊕ _ => idtac | _ ⊙ _ => idtac | origin => idtac end.
Ltac multiply_out :=
  unfold square, subtract, divide;
  repeat progress rewrite ?times_add, ?times_scale, ?transpose_add, ?transpose_scale,
    ?project_add, ?project_scale;
  repeat match goal with
    | |- context [⟨?u, ?v⟩] => first [compound u | compound v]; expand ⟨u, v⟩
    end;
  move_right.
Ltac turn a b :=
  replace a with b by (etransitivity; [apply dot_symmetric | move_right; reflexivity]).

namespace Pagetide.SystemTests.Selection;

/// <summary>
/// The trait by which scripts/test sorts the tests. One without it is a quick test on this machine, for `make test`.
/// </summary>
public static class Part
{
    public const string Name = "Part";

    /// <summary>On this machine, with no guest beside it. It is slow, or needs packages-all.txt.</summary>
    public const string SlowHost = "SlowHost";

    /// <summary>In a guest of the kernel under test. Every <see cref="NodeTest"/> has it.</summary>
    public const string Node = "Node";

    /// <summary>In a guest of its own choice, once.</summary>
    public const string OneGuest = "OneGuest";

    /// <summary>Beside one of the others: it tests what is shipped, and only `make test-release` runs it.</summary>
    public const string Release = "Release";
}

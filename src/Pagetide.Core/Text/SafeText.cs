using System.Globalization;
using System.Text;

namespace Pagetide.Core.Text;

/// <summary>Keeps text that someone else chose from forging a log line or driving a terminal.</summary>
internal static class SafeText
{
    /// <summary>Writes control, format and line-breaking characters as escapes, and cuts overlong text.</summary>
    public static string Escape(string text, int maxLength = 200)
    {
        StringBuilder safe = new();
        foreach (Rune rune in text.EnumerateRunes())
        {
            if (safe.Length >= maxLength)
            {
                return safe.Append("...").ToString();
            }

            bool acts = Rune.GetUnicodeCategory(rune) is UnicodeCategory.Control or UnicodeCategory.Format
                or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;
            safe.Append(!acts ? rune.ToString() : rune.IsAscii ? $"\\x{rune.Value:x2}" : $"\\u{rune.Value:x4}");
        }

        return safe.ToString();
    }
}
